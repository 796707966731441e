import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { runCommand, scratchFolder } from "../../support/command.js";
import { useServer } from "../../support/server.js";
import { BCRYPT, OLD_PASSWORD } from "./hashes.js";
import { fileWith, importingTo, jsonLines } from "./importing.js";

const server = await useServer();
const { db } = server;
const { importText, stored, signsIn } = importingTo(server);
const run = (args, { env } = server) => runCommand(["user", ...args], { env });
const totals = () =>
  Promise.all([db.user, db.group, db.auditEvent, db.takenUsername].map((table) => table.count()));

test("bad rows are reported by line and leave nothing, and a dry run says the same", async () => {
  const [native, app] = [await server.addUser(), await server.addApp()];
  const file = fileWith(`id,email,name,email_verified,groups,notes
a1,first@rows.example,First,TRUE,Staff;ops,"two
lines"
a2,not an address,,,ghosts
a3,quote@rows.example,"Open,,ghosts
a4,FIRST@rows.example,,,ghosts
a1,twin@rows.example,,,ghosts
${native.id.toUpperCase()},thief@rows.example,,,ghosts
${app.id},app@rows.example,,,ghosts
a5,${native.email},,,ghosts
a6,maybe@rows.example,,maybe,ghosts
1.23457E+17,rounded@rows.example,,,ghosts
a7,wide@rows.example,Last, First,true,ghosts,x
a8,many@rows.example,,,${Array.from({ length: 201 }, (_, n) => `g${n}`).join(";")}
a9,last@rows.example,"Last, ""L""",no,staff
`);
  const before = await totals();
  const dry = await run(["import", file, "--dry-run", "--json"]);
  expect(await totals()).toEqual(before);
  const real = await run(["import", file, "--json"]);
  const report = JSON.parse(real.stdout);
  expect(JSON.parse(dry.stdout)).toEqual({ ...report, dry_run: true });
  expect([dry.code, real.code, report.created, report.failed]).toEqual([1, 1, 2, 11]);
  const causes = [
    "email must be",
    "quotation mark",
    "line 2 has the same email",
    "line 2 has the same id",
    "already has this id",
    "client id",
    "already has this email",
    "true or false",
    "rounded",
    "7 cells",
    "200 groups",
  ];
  expect(report.problems).toEqual(
    causes.map((cause, n) => ({ line: n + 4, cause: expect.stringContaining(cause) })),
  );
  expect(real.stderr).toMatch(/not imported: notes\nline 4: email must be/);
  expect((await totals()).map((count, n) => count - before[n])).toEqual([2, 2, 4, 2]);
  const last = await stored("last@rows.example");
  expect(last).toMatchObject({ subject: "a9", name: 'Last, "L"', groups: ["Staff"] });
  expect(await db.auditEvent.findMany({ where: { userId: last.id } })).toMatchObject([
    { action: "user.imported", details: { groups: [last.memberships[0].groupId] } },
  ]);
});

test("an id that a spreadsheet rewrote is refused, and one that only looks like a number is kept", async () => {
  const rewritten = ["1001.0", "1001.00", "1E+21", "1,23E+17", "auth0|7.0"];
  const kept = ["1001", "1001.5", "v1.0", "1.0.0", "12e45", "0070"];
  const rows = [...rewritten, ...kept].map((id, n) => `"${id}",${n}@ids.example`);
  const { problems } = await importText(["id,email", ...rows].join("\n"));
  expect(problems).toEqual(rewritten.map((_, n) => expect.stringMatching(`^${n + 2}: id was rounded`)));
  const users = await db.user.findMany({ where: { email: { endsWith: "@ids.example" } } });
  expect(users.map(({ subject }) => subject).sort()).toEqual(kept.sort());
});

test("running again changes nothing, and an account that has the email gains nothing from the file", async () => {
  const native = await server.addUser();
  const row = { password_hash: BCRYPT, groups: ["owners"], email_verified: true };
  const text = jsonLines(
    { id: "again", email: "again@example.com", ...row },
    { email: native.email, admin: true, ...row },
  );
  expect(await importText(text)).toMatchObject({ created: 1, unchanged: 1 });
  expect(await signsIn("again@example.com", OLD_PASSWORD)).toBe(true);
  const before = [await stored("again@example.com"), await totals()];
  expect(await importText(text)).toMatchObject({ created: 0, unchanged: 2, failed: 0 });
  expect([await stored("again@example.com"), await totals()]).toEqual(before);
  expect(await stored(native.email)).toMatchObject({
    passwordHash: native.passwordHash,
    admin: false,
    groups: [],
    emailVerifiedAt: null,
  });
});

test("two imports of one large file at once add each user once, with a username of their own", {
  tags: "slow",
}, async () => {
  const text = `email,groups\n${Array.from({ length: 1100 }, (_, n) => `info@${n}.bulk.example,bulk\n`).join("")}info@0.bulk.example`;
  const [one, other] = await Promise.all([importText(text), importText(text)]);
  expect([one.created + other.created, one.problems]).toEqual([
    1100,
    ["1102: duplicate: line 2 has the same email"],
  ]);
  expect(await db.membership.count({ where: { group: { name: "bulk" } } })).toBe(1100);
  const exported = JSON.parse((await run(["export", "--json"])).stdout);
  expect(new Set(exported.map(({ username }) => username)).size).toBe(await db.user.count());
  await db.membership.deleteMany({ where: { group: { name: "bulk" } } });
  await db.user.deleteMany({ where: { email: { endsWith: ".bulk.example" } } });
});

test("a sign-up that takes an email during the import costs only that row", async () => {
  let importing;
  await db.$transaction(async (tx) => {
    await tx.user.create({ data: { email: "race@example.com", name: "Quick", timezone: "UTC" } });
    importing = importText("id,email\nr1,race@example.com\nr2,calm@example.com");
    const waiting = () =>
      db.$queryRaw`SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
    await expect.poll(waiting, { timeout: 20_000 }).toHaveLength(1);
  });
  expect(await importing).toMatchObject({
    created: 1,
    problems: [expect.stringContaining("already has this email")],
  });
});

test("a given username comes before a derived one, and one that is taken is replaced with a warning", async () => {
  await server.addUser({ username: "held" });
  const { warnings } = await importText("email,username\nsam@a.example,\ns@b.example,Sam\nh@c.example,held");
  expect(warnings).toEqual([expect.stringContaining("4: the username held is taken")]);
  const users = await Promise.all(["sam@a.example", "s@b.example", "h@c.example"].map(stored));
  expect(users.map(({ username }) => username)).toEqual(["sam-2", "sam", "h"]);
});

describe("a file as a spreadsheet saves it", () => {
  const clean = (n) =>
    `id,email,name,email_verified,groups\n00${n},${n}@sheet.example,Zoë O’Šea,true,"a;b"\n`;
  const windows1252 = (text) => Buffer.from(text.replace("’", "\x92").replace("Š", "\x8A"), "latin1");
  test.each(
    Object.entries({
      "a byte-order mark and CRLF": (text) => `\uFEFF${text.replaceAll("\n", "\r\n")}`,
      "UTF-16 with tabs": (text) => Buffer.from(`\uFEFF${text.replaceAll(",", "\t")}`, "utf16le"),
      "sep= and semicolons": (text) => `sep=;\r${text.replaceAll(",", ";").replaceAll("\n", "\r")}`,
      "accents as separate characters": (text) => text.normalize("NFD"),
      "Windows-1252": windows1252,
      "a title, blank rows and TRUE": (text) =>
        `Users,,\n\n${text.replace("\n", ",,\n,,,,\n").replace("true", "TRUE")}\n \n`,
      "a header in words, and spaces": (text) =>
        text.replace("email,name,email_verified", "E-mail,NAME,Email Verified").replaceAll(",", " , "),
    }).map((entry, n) => [...entry, n]),
  )("with %s gives the same user", async (_name, save, n) => {
    expect(await importText(save(clean(n)))).toMatchObject({ created: 1, failed: 0 });
    expect(await stored(`${n}@sheet.example`)).toMatchObject({
      subject: `00${n}`,
      name: "Zoë O’Šea",
      emailVerifiedAt: expect.any(Date),
      groups: ["a", "b"],
    });
  });

  test("in another alphabet's code page needs its encoding named", async () => {
    const bytes = Buffer.from("email,name\nru@sheet.example,\xC8\xE2\xE0\xED\n", "latin1");
    await expect(importText(bytes)).rejects.toThrow("--encoding");
    expect((await importText(bytes, { encoding: "utf-8" })).problems).toEqual([
      expect.stringContaining("not text"),
    ]);
    await importText(bytes, { encoding: "windows-1251" });
    expect((await stored("ru@sheet.example")).name).toBe("Иван");
  });
});

test("a broken or oversized JSON row harms no other, and a 64-bit id keeps every digit", async () => {
  const lines = `{"email": "x\n{"id": 9007199254740993, "email": "big@json.example"}\n\n7\n{"name": "${"x".repeat(1_100_000)}"}`;
  expect((await importText(lines)).problems).toEqual([
    "1: the row is not valid JSON",
    "4: a user must be a JSON object",
    "5: the row is over the limit of 1 MB",
  ]);
  expect((await stored("big@json.example")).subject).toBe("9007199254740993");
  const array = await importText('[\n{"email": oops},\nnull,\n{"email": "ok@json.example"}]');
  expect([array.created, array.problems.map(Number.parseFloat)]).toEqual([1, [2, 3]]);
});

test.each([
  ["", "is empty"],
  ["name,phone\nA,1", "column named email"],
  ["email,Email\na@b.example,c@d.example", "two columns"],
  ['[{"email": "cut@json.example"},\n{"em', "cut off at line 2"],
  ["PK\x03\x04", "save it as CSV"],
])("the file %j is refused whole", async (content, cause) => {
  const before = await totals();
  await expect(importText(content)).rejects.toThrow(cause);
  expect(await totals()).toEqual(before);
});

describe("an export", async () => {
  const other = await useServer();

  test.each(["csv", "json", "jsonl"])(
    "as %s loses nothing on its way into another server",
    { tags: "slow" },
    async (format) => {
      const awkward = [
        {
          id: "-1",
          email: "+x@export.example",
          name: "=1+1",
          groups: ["a,b", "c;d", "[e]"],
          locale: "nl",
          admin: true,
        },
        {
          id: "x|y",
          email: "'q@export.example",
          name: '\'="kept"',
          given_name: "@a",
          disabled: true,
          email_chosen_by: "holder",
        },
      ];
      await importText(jsonLines(...awkward));
      const native = await server.addUser({ password: OLD_PASSWORD });
      const file = join(scratchFolder(), `users.${format}`);
      expect((await run(["export", file])).code).toBe(0);
      expect(statSync(file).mode & 0o777).toBe(0o600);
      const there = importingTo(other);
      await other.db.$executeRaw`TRUNCATE users, groups, taken_usernames CASCADE`;
      expect(await there.importText(readFileSync(file))).toMatchObject({
        created: await db.user.count(),
        failed: 0,
      });

      const kept = ({ id, pictureId, updatedAt, memberships, emailVerifiedAt, disabledAt, ...user }) => [
        user,
        !emailVerifiedAt,
        !disabledAt,
      ];
      for (const { email } of await db.user.findMany())
        expect(kept(await there.stored(email))).toEqual(kept(await stored(email)));
      expect(await there.signsIn(native.email, OLD_PASSWORD)).toBe(true);
    },
  );

  test("keeps a name from running as a formula, overwrites no file, and is audited", {
    tags: "slow",
  }, async () => {
    await server.addUser({ name: "=cmd|' /c calc'!A0" });
    const before = await db.auditEvent.count({ where: { action: "user.exported" } });
    expect((await run(["export"])).stdout).toContain(",'=cmd|' /c calc'!A0,");
    expect((await run(["export", fileWith("mine")])).stderr).toContain("exists already");
    expect(await db.auditEvent.count({ where: { action: "user.exported" } })).toBe(before + 1);
  });
});
