// Gives each password field a button that shows what was typed. Without this file there is no button.

for (const field of document.querySelectorAll("input[type=password]")) {
  const [holder, button, subject] = ["div", "button", "span"].map((tag) => document.createElement(tag));
  const verb = document.createTextNode("Show");
  holder.className = "reveal";
  button.type = "button";
  button.setAttribute("aria-controls", field.id);
  subject.className = "unseen";
  subject.textContent = ` ${field.labels[0]?.firstChild.textContent.trim() ?? "password"}`;
  button.append(verb, subject);
  holder.append(button);
  // The field itself stays where it is, so that it keeps the focus and a password manager keeps track of it.
  field.after(holder);

  // Browsers correct plain text, and some send it to a spelling service.
  field.spellcheck = false;
  field.setAttribute("autocapitalize", "none");
  field.setAttribute("autocorrect", "off");

  const show = (isShown) => {
    field.type = isShown ? "text" : "password";
    verb.data = isShown ? "Hide" : "Show";
  };
  button.addEventListener("click", () => show(field.type === "password"));
  // A browser would remember a text field's value as an ordinary entry, and show it again on going back.
  field.form?.addEventListener("submit", () => show(false));
  window.addEventListener("pagehide", () => show(false));
}
