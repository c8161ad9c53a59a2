const [messages, status, problem, name, text] =
  ["messages", "status", "problem", "name", "text"].map((id) => document.getElementById(id));

// `textContent` keeps markup as text, and `bdi` keeps a change of direction to itself.
function isolated(className, textContent) {
  return Object.assign(document.createElement("bdi"), { className, textContent });
}

const RETRY_MS = 3000;
const PATIENCE_MS = 5000;
// Over HTTP/1.1 a browser opens only six connections to a server, and each tab's events hold one.
const TAB_ADVICE = "If this chat is open in six tabs or more, close some.";

function listen() {
  const events = new EventSource("messages");
  const stalled = setTimeout(() => (status.textContent = `No answer yet. ${TAB_ADVICE}`), PATIENCE_MS);
  events.onopen = () => {
    clearTimeout(stalled);
    // Each connection begins with the last messages again.
    messages.replaceChildren();
    status.textContent = "Connected";
  };
  events.onerror = () => {
    clearTimeout(stalled);
    status.textContent = "Reconnecting…";
    // The browser itself would try again after a lost connection, but not after a proxy's 502.
    events.close();
    setTimeout(listen, RETRY_MS);
  };
  events.onmessage = show;
}

function show(event) {
  const message = JSON.parse(event.data);
  const wasAtEnd = messages.scrollHeight - messages.scrollTop - messages.clientHeight < 8;
  const line = document.createElement("p");
  line.append(isolated("name", message.name), isolated("text", message.text));
  messages.append(line);
  if (messages.childElementCount > 1000) messages.firstChild.remove();
  if (wasAtEnd) messages.scrollTop = messages.scrollHeight;
}

listen();

document.querySelector("form").onsubmit = async (event) => {
  event.preventDefault();
  const message = { name: name.value, text: text.value };
  text.value = "";
  try {
    const reply = await fetch("messages", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(message),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    problem.textContent = reply.ok ? "" : (await reply.text()) || "Not sent.";
  } catch (error) {
    problem.textContent = error.name === "TimeoutError"
      ? `No answer, so it may not have been sent. ${TAB_ADVICE}`
      : "Not sent: the server cannot be reached.";
  }
  if (problem.textContent) text.value ||= message.text;
};
