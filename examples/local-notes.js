// The API of the local provider: each account's notes, kept in memory.

const SAMPLES = {
  personal: ["Water the plants", "Book the dentist"],
  work: ["Send the agenda for the planning meeting", "Review the draft budget"],
};
const MAX_NOTES = 100;
const MAX_TEXT = 1000;

export const ACCOUNTS = Object.keys(SAMPLES);

/** Returns a function that takes a call and the grant of its token, and gives the answer as `[status, body]`. */
export function createNotesApi() {
  let lastId = 0;
  const newNote = (text) => ({ id: ++lastId, text });
  const notebooks = new Map(ACCOUNTS.map((login) => [login, SAMPLES[login].map(newNote)]));

  function add(notes, body) {
    const text = textIn(body);
    if (!text)
      return [400, { error: `send JSON such as {"text":"Buy milk"}, with up to ${MAX_TEXT} characters` }];
    if (notes.length === MAX_NOTES) return [409, { error: `an account holds ${MAX_NOTES} notes at most` }];
    notes.push(newNote(text));
    return [201, notes.at(-1)];
  }

  return ({ method, path, body }, { login, scope }) => {
    if (method === "GET" && path === "/me") return [200, { login }];
    const needed = method === "GET" ? "notes:read" : "notes:write";
    if (!scope.split(" ").includes(needed)) return [403, { error: `this token lacks the scope ${needed}` }];

    const notes = notebooks.get(login);
    const index = notes.findIndex(({ id }) => path === `/notes/${id}`);
    if (method === "GET" && path === "/notes") return [200, notes];
    if (method === "POST" && path === "/notes") return add(notes, body);
    if (method === "GET" && index >= 0) return [200, notes[index]];
    if (method === "DELETE" && index >= 0) return [200, notes.splice(index, 1)[0]];
    return [404, { error: "there is no such note or route" }];
  };
}

function textIn(body) {
  try {
    const { text } = JSON.parse(body);
    return typeof text === "string" && text.length <= MAX_TEXT ? text.trim() : undefined;
  } catch {
    return undefined;
  }
}
