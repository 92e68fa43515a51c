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

// Children with an id are matched by it, and others by their order.
function patchChildren(old, fresh) {
  const unnamed = [...old.childNodes].filter((child) => !child.id);
  const named = new Map([...old.children].map((child) => [child.id, child]));
  const wanted = [...fresh.childNodes].map((child) => {
    const match = child.id ? named.get(child.id) : unnamed.shift();
    if (match?.nodeName !== child.nodeName) return child;
    patch(match, child);
    return match;
  });
  const kept = new Set(wanted);
  for (const child of [...old.childNodes]) if (!kept.has(child)) child.remove();
  // An element that is moved loses the focus, so the others are put round the one that has it.
  const pivot = wanted.find((child) => child.contains(document.activeElement));
  if (wanted.every((child, place) => old.childNodes[place] === child)) return;
  if (!pivot) return old.replaceChildren(...wanted);
  pivot.before(...wanted.slice(0, wanted.indexOf(pivot)));
  pivot.after(...wanted.slice(wanted.indexOf(pivot) + 1));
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
