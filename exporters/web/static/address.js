// What is being looked at is in the address, so that it can be bookmarked and Back works.

export const address = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
export const query = (fields) => new URLSearchParams(Object.entries(fields).filter(([, value]) => value));

export const linkTo = (fields) => `#${query(fields)}`;
export const linkWith = (changes) => linkTo({ ...address(), ...changes });

export const isOverview = ({ view }) => view !== "journal" && view !== "chart";
