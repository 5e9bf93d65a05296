// Building and updating elements. Text only ever becomes a text node, never markup.

const SVG_TAGS = new Set(["svg", "g", "path", "rect", "line", "circle", "text", "title"]);

export const element = (id) => document.getElementById(id);

// h("p.note", {title: "..."}, children...). Children and attributes that are null or false are left out.
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".").filter(Boolean);
  const made = SVG_TAGS.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  if (classes.length) made.setAttribute("class", classes.join(" "));
  if (children[0]?.constructor === Object) {
    for (const [name, value] of Object.entries(children.shift())) {
      if (value != null && value !== false) made.setAttribute(name, value);
    }
  }
  made.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return made;
}

// Changes only what differs, so that scrolling, focus and selected text survive each update. An element with a
// `data-key` is never reused for another key, so the focus, or a press that has begun, stays with its own alarm or device.
export function show(id, ...children) {
  const focused = document.activeElement;
  patch(element(id), h("div", ...children));
  if (focused !== document.activeElement && focused?.isConnected) focused.focus({ preventScroll: true });
}

const keyOf = (node) => node.dataset?.key;

function patch(old, fresh) {
  const present = [...old.childNodes];
  const keyed = new Map(present.filter(keyOf).map((node) => [keyOf(node), node]));
  const others = present.filter((node) => !keyOf(node));
  const wanted = [...fresh.childNodes].map((node) => {
    const there = keyOf(node) ? keyed.get(keyOf(node)) : others.shift();
    keyed.delete(keyOf(node));
    return there?.nodeName === node.nodeName ? update(there, node) : node;
  });
  const kept = new Set(wanted);
  for (const node of present) if (!kept.has(node)) node.remove();
  let next = old.firstChild;
  for (const node of wanted) {
    if (node === next) next = next.nextSibling;
    else old.insertBefore(node, next);
  }
}

function update(there, node) {
  if (there.isEqualNode(node)) return there;
  if (node.nodeType === Node.TEXT_NODE) there.data = node.data;
  else {
    for (const name of there.getAttributeNames()) if (!node.hasAttribute(name)) there.removeAttribute(name);
    for (const { name, value } of node.attributes) there.setAttribute(name, value);
    patch(there, node);
  }
  return there;
}
