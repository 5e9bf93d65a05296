// The sections of the overview.

export { alarmRows, alarmsHeading, alarmsHint } from "./alarms.js";
export { devices, sites } from "./devices.js";
export { recentEvents } from "./events.js";
export { links } from "./links.js";
export { sensors } from "./sensors.js";
