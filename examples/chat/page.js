const [messages, status, problem, name, text] =
  ["messages", "status", "problem", "name", "text"].map((id) => document.getElementById(id));

// `textContent` keeps markup as text, and `bdi` keeps a change of direction to itself.
function isolated(className, textContent) {
  return Object.assign(document.createElement("bdi"), { className, textContent });
}

const events = new EventSource("messages");
events.onopen = () => {
  // Each connection begins with the last messages again.
  messages.replaceChildren();
  status.textContent = "Connected";
};
events.onerror = () => {
  status.textContent = "Reconnecting…";
};
events.onmessage = (event) => {
  const message = JSON.parse(event.data);
  const wasAtEnd = messages.scrollHeight - messages.scrollTop - messages.clientHeight < 8;
  const line = document.createElement("p");
  line.append(isolated("name", message.name), isolated("text", message.text));
  messages.append(line);
  if (messages.childElementCount > 1000) messages.firstChild.remove();
  if (wasAtEnd) messages.scrollTop = messages.scrollHeight;
};

document.querySelector("form").onsubmit = async (event) => {
  event.preventDefault();
  const message = { name: name.value, text: text.value };
  text.value = "";
  try {
    const reply = await fetch("messages", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(message),
    });
    problem.textContent = reply.ok ? "" : (await reply.text()) || "Not sent.";
  } catch {
    problem.textContent = "Not sent: the server cannot be reached.";
  }
  if (problem.textContent) text.value ||= message.text;
};
