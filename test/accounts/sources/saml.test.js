import { randomUUID, verify, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { inflateRawSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { createGroup } from "../../../src/accounts/groups/groups.ts";
import { createSource, updateSource } from "../../../src/accounts/sources/sources.ts";
import { runCommand, scratchFolder } from "../../support/command.js";
import { call } from "../../support/http.js";
import { adminScript, signedIn, stranger } from "../../support/people.js";
import {
  assertionFor,
  ENTITY_ID,
  encrypt,
  inSeconds,
  keyDescriptor,
  makeSigner,
  metadataOf,
  responseTo,
  sign,
} from "../../support/saml.js";
import { useServer } from "../../support/server.js";

const server = await useServer();
const [signer, other] = [makeSigner(), makeSigner()];
const add = (id, settings) =>
  createSource(server.platform, {
    id,
    name: "Acme",
    domains: ["acme.example"],
    create_users: true,
    groups_claim: "groups",
    settings,
  });
// Keys that the metadata lists for other purposes must sign nothing.
const beside = `<md:RoleDescriptor>${keyDescriptor(other)}</md:RoleDescriptor>`;
const METADATA = metadataOf([signer], { more: keyDescriptor(other, "encryption"), beside });
await add("acme", { metadata: METADATA });
const staff = await createGroup(server.db, { name: "staff" });

const ourMetadata = (id) => call(`${server.issuer}/auth/sign-in/callback/${id}/metadata`);
const certificateOf = async (id) =>
  new X509Certificate(Buffer.from(/Certificate>([^<]+)/.exec((await ourMetadata(id)).text)[1], "base64"));
const ours = await certificateOf("acme");

/** Presses the source's button, and reads the request that the browser is sent away with. */
async function leave({ source = "acme", person = stranger(server), from = "/auth/sign-in" } = {}) {
  const { query, url } = await (await person.open(from)).submit({ source });
  const xml = inflateRawSync(Buffer.from(query.SAMLRequest, "base64")).toString();
  const [id, callback, issuer] = [/ ID="(.+?)"/, /ServiceURL="(.+?)"/, /Issuer[^>]*>(.+?)</].map(
    (pattern) => pattern.exec(xml)[1],
  );
  return { person, url, xml, id, callback, issuer, state: query.RelayState };
}

/** Posts as a browser does from another site, without our cookies, and follows the redirect with them. */
async function answer(request, xml, person = request.person) {
  const form = { SAMLResponse: Buffer.from(xml).toString("base64"), RelayState: request.state };
  const posted = await call(request.callback, { form });
  const page = posted.status === 303 ? await person.open(posted.headers.get("location")) : posted;
  return { text: page.text, signedIn: await person.isSignedIn() };
}

const signed = (request, changes, envelope, by = signer) =>
  responseTo(request, sign(assertionFor(request, changes), by), envelope);

async function signIn(changes, { by, ...options } = {}) {
  const request = await leave(options);
  return answer(request, signed(request, changes, {}, by));
}

const userAt = (email) =>
  server.db.user.findUnique({ where: { email }, include: { identities: true, memberships: true } });

test.each([
  ["a signed assertion", signed],
  ["a signed response", (r) => sign(responseTo(r, assertionFor(r)), signer)],
  ["both signatures", (r) => sign(signed(r), signer)],
  ["a clock that is half a minute ahead", (r) => signed(r, { from: inSeconds(30), at: inSeconds(30) })],
  [
    "an assertion that is signed, then encrypted",
    async (r) => responseTo(r, await encrypt(sign(assertionFor(r), signer), ours)),
  ],
  [
    "AES-CBC inside a signed response",
    async (r) =>
      sign(
        responseTo(r, await encrypt(assertionFor(r), ours, "http://www.w3.org/2001/04/xmlenc#aes256-cbc")),
        signer,
      ),
  ],
])("a user signs in with %s", async (_name, make) => {
  const request = await leave();
  expect(await answer(request, await make(request))).toMatchObject({ signedIn: true });
});

describe("a response is refused", () => {
  const ELSEWHERE = "https://elsewhere.example/";
  const good = (r) => sign(assertionFor(r), signer);
  const NOT_SIGNED = "is not signed with";

  test.each([
    ["with no signature", (r) => responseTo(r, assertionFor(r)), NOT_SIGNED],
    [
      "when it is encrypted and not signed",
      async (r) => responseTo(r, await encrypt(assertionFor(r), ours)),
      NOT_SIGNED,
    ],
    [
      "when it is encrypted to another key",
      async (r) => responseTo(r, await encrypt(good(r), new X509Certificate(other.cert))),
      NOT_SIGNED,
    ],
    [
      "when its cipher is 3DES",
      async (r) =>
        responseTo(r, await encrypt(good(r), ours, "http://www.w3.org/2001/04/xmlenc#tripledes-cbc")),
      NOT_SIGNED,
    ],
    ["when it is signed by another key", (r) => signed(r, {}, {}, other), NOT_SIGNED],
    [
      "when it was changed after signing",
      (r) => signed(r, { nameId: "me" }).replace(">me<", ">boss<"),
      NOT_SIGNED,
    ],
    ["once it has expired", (r) => signed(r, { until: inSeconds(-61) }), "has expired"],
    ["once its confirmation has expired", (r) => signed(r, { confirmUntil: inSeconds(-61) }), "has expired"],
    ["before it is valid", (r) => signed(r, { from: inSeconds(200) }), "not valid yet"],
    ["for another Audience", (r) => signed(r, { audience: ELSEWHERE }), "Audience must be"],
    ["for another Recipient", (r) => signed(r, { recipient: ELSEWHERE }), "Recipient must be"],
    ["with no Recipient", (r) => signed(r, { recipient: "" }), "Recipient must be"],
    ["when it is not for a bearer", (r) => signed(r, { method: "holder-of-key" }), "bearer Recipient"],
    ["for another Destination", (r) => signed(r, {}, { destination: ELSEWHERE }), "Destination must be"],
    ["from another Issuer", (r) => signed(r, {}, { issuer: ELSEWHERE }), "Issuer must be"],
    ["with an assertion from another Issuer", (r) => signed(r, { issuer: ELSEWHERE }), "Issuer must be"],
    ["when it is unsolicited", (r) => signed(r, { answers: "" }, { answers: "" }), "does not answer"],
    ["when only its unsigned part names the request", (r) => signed(r, { answers: "" }), "does not answer"],
    [
      "when it answers another open request",
      async (r) => responseTo(r, good(await leave())),
      "does not answer",
    ],
    [
      "when its status is a failure",
      (r) => signed(r, {}, { status: "RequestDenied" }),
      "answered RequestDenied",
    ],
    [
      "with a forged assertion beside the signed one",
      (r) => responseTo(r, assertionFor(r) + good(r)),
      "exactly one",
    ],
    [
      "with the signed assertion wrapped in an extension",
      (r) => responseTo(r, `<p:Extensions>${good(r)}</p:Extensions>${assertionFor(r)}`),
      NOT_SIGNED,
    ],
    [
      "with the signature moved to a forged assertion that holds the real one",
      (r) => {
        const [signature] = /<Signature.*<\/Signature>/s.exec(good(r));
        const real = good(r).replace(/<Signature.*<\/Signature>/s, "");
        const [id, realId] = [/URI="#(.+?)"/.exec(signature)[1], /ID="(.+?)"/.exec(real)[1]];
        const inner = `</Issuer>${signature}<Advice>${real.replace(realId, id)}</Advice>`;
        return responseTo(r, assertionFor(r).replace("</Issuer>", inner));
      },
      NOT_SIGNED,
    ],
    ["with a DTD", (r) => `<!DOCTYPE r [<!ENTITY a "b">]>${signed(r)}`, "DOCTYPE"],
    [
      "with a DTD inside its encryption",
      async (r) => responseTo(r, await encrypt(`<!DOCTYPE r>${good(r)}`, ours)),
      NOT_SIGNED,
    ],
    [
      "with a comment inside its NameID",
      (r) => signed(r, { nameId: "boss2" }).replace(">boss2<", ">boss<!---->2<"),
      "comment",
    ],
    ["with a transient NameID", (r) => signed(r, { format: "transient" }), "transient"],
    [
      "with an address for a NameID",
      (r) => signed(r, { format: "unspecified", nameId: "a@acme.example" }),
      "is an email address",
    ],
    ["with no time of sign-in", (r) => signed(r, { at: "" }), "AuthnStatement"],
    ["with too many elements", (r) => responseTo(r, "<a/>".repeat(1000) + good(r)), "1000 elements"],
    [
      "with deep nesting",
      (r) => responseTo(r, "<a>".repeat(40) + "</a>".repeat(40) + good(r)),
      "nests deeper",
    ],
    ["when it is cut short", (r) => signed(r).slice(0, 60), "not well-formed"],
  ])("%s", async (_name, make, reason) => {
    const request = await leave();
    expect(await answer(request, await make(request))).toEqual({
      signedIn: false,
      text: expect.stringContaining(reason),
    });
  });

  test("the second time, under its own state or a new one", async () => {
    const [first, second] = [await leave(), await leave()];
    const xml = signed(first);
    expect((await answer(first, xml)).signedIn).toBe(true);
    expect((await answer(first, xml, stranger(server))).signedIn).toBe(false);
    expect(await answer(second, xml)).toEqual({
      signedIn: false,
      text: expect.stringContaining("does not answer"),
    });
  });

  test("in another browser, and the browser that began cannot collect it", async () => {
    const request = await leave();
    expect(await answer(request, signed(request), stranger(server))).toEqual({
      signedIn: false,
      text: expect.stringContaining("another browser"),
    });
    await request.person.open(`${request.callback}?RelayState=${request.state}`);
    expect(await request.person.isSignedIn()).toBe(false);
  });
});

describe("attributes", () => {
  const WS = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims";
  const [ENTRA, ROLES] = ["identity", "ws/2008/06/identity"].map(
    (path) => `http://schemas.microsoft.com/${path}/claims`,
  );
  const wsNames = { [`${WS}/givenname`]: "Tést", [`${WS}/surname`]: "User" };

  test.each([
    [
      "entra",
      (email) => ({
        nameId: email,
        attributes: {
          ...wsNames,
          [`${WS}/name`]: email,
          [`${ENTRA}/objectidentifier`]: "entra",
          [`${ENTRA}/identityprovider`]: ENTITY_ID,
          [`${ROLES}/groups`]: ["staff", "more"],
        },
      }),
    ],
    [
      "adfs",
      (email) => ({
        nameId: "adfs",
        attributes: {
          ...wsNames,
          [`${WS}/emailaddress`]: email,
          "http://schemas.xmlsoap.org/claims/Group": "staff",
        },
      }),
    ],
    [
      "okta",
      (email) => ({
        nameId: "okta",
        format: "unspecified",
        attributes: { email, firstName: "Tést", lastName: "User", groups: "staff" },
      }),
    ],
    [
      "shibboleth",
      (email) => ({
        format: "transient",
        attributes: {
          "urn:oid:1.3.6.1.4.1.5923.1.1.1.10": "<NameID>shibboleth</NameID>",
          "urn:oid:0.9.2342.19200300.100.1.3": ["x@home.example", email],
          "urn:oid:2.16.840.1.113730.3.1.241": "Tést User",
          "urn:oid:1.3.6.1.4.1.5923.1.5.1.1": "staff",
        },
      }),
    ],
  ])("are read under the names that %s uses", async (subject, changes) => {
    const email = `${subject}@acme.example`;
    await signIn(changes(email));
    expect(await userAt(email)).toMatchObject({
      name: "Tést User",
      identities: [{ subject }],
      memberships: [{ groupId: staff.id }],
    });
  });

  test("an admin may accept the address that Google sends as a NameID, but never a transient one", async () => {
    await add("google", { metadata: METADATA, subject_attribute: "NameID" });
    const changes = { nameId: "g@acme.example", attributes: { first_name: "Test", last_name: "User" } };
    expect((await signIn({ ...changes, format: "transient" }, { source: "google" })).signedIn).toBe(false);
    await signIn({ ...changes, format: "emailAddress" }, { source: "google" });
    expect(await userAt("g@acme.example")).toMatchObject({ name: "Test User" });
    await expect(
      updateSource(server.platform, "google", { settings: { subject_attribute: "uid" } }),
    ).rejects.toThrow("users are linked");
  });

  test("neither a guest nor an address outside the source's domains opens an account", async () => {
    const [inside, outside] = [
      await server.addUser({ email: `${randomUUID()}@acme.example` }),
      await server.addUser(),
    ];
    expect((await signIn({ attributes: { email: outside.email } })).signedIn).toBe(false);
    expect(
      (await signIn({ attributes: { email: inside.email, [`${ENTRA}/identityprovider`]: "live.com" } }))
        .signedIn,
    ).toBe(false);
    expect((await signIn({ attributes: { email: inside.email } })).signedIn).toBe(true);
  });
});

test("a recent sign-in is demanded with ForceAuthn, and an old one is then refused", async () => {
  expect((await leave()).xml).not.toContain("ForceAuthn");
  const request = await leave({ from: (await server.addApp()).request({ prompt: "login" }).url });
  expect(request.xml).toContain('ForceAuthn="true"');
  expect(await answer(request, signed(request, { at: inSeconds(-600) }))).toEqual({
    signedIn: false,
    text: expect.stringContaining("did not ask you to sign in again"),
  });
});

describe("metadata", () => {
  test("at a URL is followed through a rollover and an outage, and not to another provider", async () => {
    let published = metadataOf([signer]);
    const host = createServer((_request, response) =>
      response.writeHead(published ? 200 : 503).end(published),
    );
    await once(host.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => host.close());
    await add("rolling", { metadata: `http://127.0.0.1:${host.address().port}/?appid=1` });
    const accepted = async () => [
      (await signIn({}, { source: "rolling" })).signedIn,
      (await signIn({}, { source: "rolling", by: other })).signedIn,
    ];
    const press = async () => (await stranger(server).open("/auth/sign-in")).submit({ source: "rolling" });

    expect(await accepted()).toEqual([true, false]);
    published = metadataOf([signer, other]);
    expect(await accepted()).toEqual([true, true]);
    published = metadataOf([other]);
    expect(await accepted()).toEqual([false, true]);
    published = metadataOf([other], { entityId: "https://new.example" });
    expect((await press()).text).toContain("another provider");
    published = "";
    expect(await press()).toMatchObject({
      status: 502,
      text: expect.stringContaining("Acme is not available"),
    });
    expect((await updateSource(server.platform, "rolling", { disabled: true })).disabled).toBe(true);
  });

  test("is read alike from a UTF-16 file, an upload and the API, and our key is never shown or replaced", {
    tags: "slow",
  }, async () => {
    const saved = Buffer.from(`\uFEFF\r\n ${METADATA.replaceAll("\n", "\r\n")}`, "utf16le");
    const path = join(scratchFolder(), "idp.xml");
    writeFileSync(path, saved);
    const { stdout } = await runCommand(["sign-in-source", "add", "file", "--saml", path, "--json"], {
      env: server.env,
    });
    const { api } = await adminScript(server);
    const { settings } = (await api("GET", "/sign-in-sources/acme")).body;
    expect(Object.keys(settings)).toEqual(["metadata"]);
    expect(JSON.parse(stdout)).toMatchObject({
      settings,
      metadata_url: `${server.issuer}/auth/sign-in/callback/file/metadata`,
    });

    const before = (await ourMetadata("file")).text;
    const large = metadataOf([other]) + " ".repeat(100_000);
    const changed = await api("PATCH", "/sign-in-sources/file", {
      settings: { metadata: large, certificate: "AAAA" },
    });
    expect(changed.body.settings.metadata).toContain(other.base64);
    const admin = await signedIn(server, { admin: true });
    const { action, form } = (await admin.open("/admin/sign-in-sources/file")).form({ metadata: "old" });
    const body = new FormData();
    for (const [name, value] of Object.entries({ ...form, file: new Blob([saved]) })) body.set(name, value);
    await admin.browser.open(action, { body });
    expect((await api("GET", "/sign-in-sources/file")).body.settings).toEqual(settings);
    expect((await ourMetadata("file")).text).toBe(before);
  });

  test.each([
    ["/etc/hostname", "must be XML, or an https URL"],
    ["<!DOCTYPE html><html></html>", "is a web page"],
    [metadataOf([]), "signing certificates"],
    [metadataOf([{ base64: "AAAA" }]), "cannot be read"],
    [METADATA.replace(/HTTP-\w+/g, "SOAP"), "HTTP-Redirect"],
    [METADATA.replace("https://idp.example/sso", "javascript:"), "https URL"],
    [METADATA.replaceAll("IDPSSO", "SPSSO"), "no SAML 2.0 identity provider"],
    [
      `<EntitiesDescriptor>${METADATA.replace(/<\?.*/, "").repeat(2)}</EntitiesDescriptor>`,
      "2 identity providers",
    ],
  ])("that cannot be used is refused with the cause (%#)", async (metadata, reason) => {
    await expect(add("unusable", { metadata })).rejects.toThrow(reason);
  });

  test("that lists only HTTP-POST is sent requests at that address", async () => {
    await add("posting", { metadata: METADATA.replace("HTTP-Redirect", "SOAP") });
    expect((await leave({ source: "posting" })).url.pathname).toBe("/post");
  });

  test("that wants signed requests gets them, by the key in ours", async () => {
    await add("strict", {
      metadata: METADATA.replace("IDPSSODescriptor ", '$&WantAuthnRequestsSigned="1" '),
    });
    const { searchParams } = (await leave({ source: "strict" })).url;
    const covered = new URLSearchParams(
      ["SAMLRequest", "RelayState", "SigAlg"].map((name) => [name, searchParams.get(name)]),
    );
    const signature = Buffer.from(searchParams.get("Signature"), "base64");
    expect(
      verify("sha256", Buffer.from(String(covered)), (await certificateOf("strict")).publicKey, signature),
    ).toBe(true);
    expect(searchParams.get("b")).toBe("2");
  });
});
