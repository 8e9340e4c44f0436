// Calls to the server. The console uses only the public HTTP API.

export async function call(path, options) {
  const response = await fetch(address(path), options).catch(() => {
    throw new Error("The server does not answer. Is it still running?");
  });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response;
}

// Not relative to the page, whose address may hold a password that fetch would refuse.
export const address = (path) => new URL(path, location.origin + location.pathname);

export const json = async (path, options) => (await call(path, options)).json();

export const post = (fields, headers) => ({ method: "POST", headers, body: new URLSearchParams(fields) });

export const sql = (query, ...parameters) =>
  json("sql", post([["query", query], ...parameters.map((value) => ["parameter", value])]));

export const rows = async (query, ...parameters) => (await sql(query, ...parameters)).rows;

// An answer with the server's warnings about the query.
export async function sparql(query) {
  const response = await call("sparql", post({ query }, { Accept: "text/tab-separated-values, application/n-triples" }));
  const quoted = response.headers.get("Warning")?.match(/"(\\.|[^"\\])*"/g) ?? [];
  return { ...(await parsed(response)), warnings: quoted.map((text) => JSON.parse(text)) };
}

// Columns and rows of N-Triples terms, or the truth value of an ASK.
async function parsed(response) {
  const lines = (await response.text()).split("\n").slice(0, -1);
  if (response.headers.get("Content-Type").includes("n-triples")) {
    const triples = lines.map((line) => line.match(/^(\S+) (\S+) (.*) \.$/s).slice(1));
    return { columns: ["subject", "predicate", "object"], rows: triples };
  }
  if (["true", "false"].includes(lines[0])) return { truth: lines[0] === "true" };
  const [header, ...solutions] = lines.map((line) => line.split("\t"));
  return { columns: header.map((name) => name.slice(1)), rows: solutions };
}
