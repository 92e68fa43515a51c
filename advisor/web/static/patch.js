// Make the page like a newer one from the server, without disturbing what is being typed or is open.

function patchAttributes(old, fresh) {
  const isKept = (name) => name === "open" && old.tagName === "DETAILS";
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name) && !isKept(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

// What the server says that a field holds, as opposed to what has been typed into it.
function stated(field) {
  if (field.tagName === "SELECT") return [...field.options].find((option) => option.defaultSelected)?.value;
  return field.type === "checkbox" ? field.defaultChecked : field.defaultValue;
}

export function restore(field) {
  if (field.type === "checkbox") field.checked = stated(field);
  else field.value = stated(field) ?? field.options[0]?.value;
  delete field.dataset.typed;
}

function patchChildren(old, fresh) {
  const isAlike = (one, other) => one && one.nodeName === other.nodeName && (one.id ?? "") === (other.id ?? "");
  const wanted = [...fresh.childNodes];
  const ids = new Set(wanted.map((child) => child.id));
  const byId = new Map();
  for (const child of [...old.children].filter((each) => each.id)) {
    if (ids.has(child.id)) byId.set(child.id, child);
    else child.remove();
  }
  let next = old.firstChild;
  for (const child of wanted) {
    const match = byId.get(child.id) ?? next;
    if (!isAlike(match, child)) {
      old.insertBefore(child, next);
      continue;
    }
    // What stands before it is moved away instead of it, as an element that is moved loses the focus.
    while (next !== match) {
      const passed = next;
      next = next.nextSibling;
      passed.remove();
      if (!next) old.append((next = match));
    }
    next = match.nextSibling;
    patch(match, child);
  }
  while (next) {
    const passed = next;
    next = next.nextSibling;
    passed.remove();
  }
}

export function patch(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  const isField = old.matches("input, select");
  const isBeingTyped = isField && "typed" in old.dataset;
  const before = isField && stated(old);
  const typed = old.value;
  patchAttributes(old, fresh);
  patchChildren(old, fresh);
  if (isBeingTyped) {
    old.dataset.typed = "";
    if (old.value !== typed) old.value = typed;
  } else if (isField && stated(old) !== before) {
    restore(old);
  }
}
