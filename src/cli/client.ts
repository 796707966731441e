import type { Command } from "commander";
import type { ClientChanges } from "../clients/client-input.ts";
import { clientWarnings } from "../clients/client-warnings.ts";
import {
  createClient,
  describeClient,
  disableClient,
  enableClient,
  listClients,
  rotateSecret,
  updateClient,
} from "../clients/clients.ts";
import { setClientLogo } from "../clients/logos.ts";
import { Refusal } from "../platform/errors.ts";
import { MAX_IMAGE_BYTES } from "../platform/images.ts";
import { decodeText } from "../platform/text-file.ts";
import { addCommand, collect, withPlatform } from "./command.ts";
import { collectGroups, collectWords, fileContent, lifetime, wholeNumber } from "./flags.ts";
import { type OutputOptions, printRecord, printTable, warn } from "./output.ts";
import { readSecret } from "./standard-input.ts";

const MAX_KEY_SET_BYTES = 32 * 1024;

/** Each can be turned off again with `--no-…`. */
const SWITCHES = {
  "resource-server": "it may introspect any app's access tokens",
  "sliding-refresh": "each refresh renews the refresh token's lifetime",
  "skip-consent": "a first-party app, which users are not asked about",
  "require-par": "it must push its authorization requests",
  "require-dpop": "its tokens must be bound to a DPoP key",
  unlisted: "it has no tile on users' account page",
};

/** The flags that are not named as the setting is. */
interface ClientFlags {
  redirectUri?: string[];
  postLogoutRedirectUri?: string[];
  scope?: string[];
  defaultScope?: string[];
  grant?: string[];
  allowGroup?: string[];
  jwksFile?: string;
  accessTokenTtl?: string;
  refreshTokenTtl?: string;
}

type ClientOptions = OutputOptions & ClientFlags & Omit<ClientChanges, keyof ClientFlags>;

export function addClientCommands(program: Command): void {
  const group = program.command("client").description("the apps that may ask for tokens");

  withClientFlags(addCommand(group, "create", "register an app; its secret is shown once"), true)
    .option("--public", "an app that cannot keep a secret, such as a browser or mobile app")
    .option("--client-id <id>", "keep the id that the app already has")
    .option("--secret-stdin", "keep its secret too: read at least 16 characters from standard input")
    .action(async (options: ClientOptions & { secretStdin?: boolean }) => {
      const clientSecret = options.secretStdin ? await readSecret("secret") : undefined;
      const input = { ...(await inputFrom(options)), clientSecret };
      const { client, secret } = await withPlatform((platform) => createClient(platform, input));
      warn(clientWarnings(client));
      printRecord(describeClient(client, secret), options);
    });

  addCommand(group, "list", "list the apps").action(async (options: OutputOptions) => {
    const clients = await withPlatform(({ db }) => listClients(db));
    const rows = clients.map((client) => describeClient(client));
    printTable(rows, ["client_id", "name", "registered_by", "public", "disabled", "scopes"], options);
  });

  withClientFlags(
    addCommand(group, "update <client-id>", "change an app; a list replaces the old list"),
    false,
  )
    .option("--add-scope <scopes>", "let it ask for these too, and keep the scopes that it has", collectWords)
    .action(async (id: string, { addScope, ...options }: ClientOptions & { addScope?: string[] }) => {
      const changes = { ...(await inputFrom(options)), addScopes: addScope };
      const client = await withPlatform(({ db }) => updateClient(db, id, changes));
      if (changes.grants || changes.redirectUris) warn(clientWarnings(client));
      printRecord(describeClient(client), options);
    });

  for (const [name, description, change] of [
    ["disable", "stop an app from working, and end its tokens", disableClient],
    ["enable", "let a disabled app work again", enableClient],
  ] as const) {
    addCommand(group, `${name} <client-id>`, description).action(
      async (id: string, options: OutputOptions) => {
        printRecord(describeClient(await withPlatform(({ db }) => change(db, id))), options);
      },
    );
  }

  addCommand(group, "delete <client-id>", "delete an app with its tokens, consents and connections").action(
    async (id: string, options: OutputOptions) => {
      // Loaded here, so that the other commands start without them.
      const { createVault } = await import("../connections/vault.ts");
      const { deleteApp } = await import("../lifecycle/app-removal.ts");
      const client = await withPlatform((platform) =>
        deleteApp(createVault(platform, new AbortController().signal), id),
      );
      printRecord(describeClient(client), options);
    },
  );

  addCommand(group, "rotate-secret <client-id>", "replace an app's secret; its tokens stay")
    .option("--keep-old-for <seconds>", "how long the old secret keeps working", wholeNumber)
    .action(async (id: string, options: OutputOptions & { keepOldFor?: number }) => {
      const { client, secret } = await withPlatform((platform) => rotateSecret(platform, id, options));
      printRecord(describeClient(client, secret), options);
    });

  addCommand(
    group,
    "set-logo <client-id> <file>",
    'show a PNG, JPEG or WebP on the consent page; "" for none',
  ).action(async (id: string, file: string, options: OutputOptions) => {
    const image = file ? await fileContent(file, MAX_IMAGE_BYTES) : null;
    printRecord(describeClient(await withPlatform(({ db }) => setClientLogo(db, id, image))), options);
  });
}

function withClientFlags(command: Command, creating: boolean): Command {
  const name = command.createOption("--name <name>", "what users see on the consent page");
  const scope = command.createOption(
    "--scope <scopes>",
    'what it may ask for, such as "IDENTITY READ_GRAPH"',
  );
  command
    .addOption(name.makeOptionMandatory(creating))
    .addOption(scope.makeOptionMandatory(creating).argParser(collectWords))
    .option("--default-scope <scopes>", 'what a request with no scope gets; "" for all', collectWords)
    .option("--redirect-uri <uri>", "where users may be sent back to; repeat for more", collect)
    .option(
      "--grant <grant>",
      "authorization_code, refresh_token, client_credentials, device_code or token_exchange; repeat for more",
      collect,
    )
    .option("--access-token-ttl <seconds>", 'how long its access tokens live; "" for the server\'s setting')
    .option("--refresh-token-ttl <seconds>", 'how long its refresh tokens live; "" for the server\'s setting')
    .option(
      "--allow-group <group>",
      'only its members may use the app; repeat for more, "" for everyone',
      collectGroups,
    )
    .option("--access-contact <text>", "whom other users are told to ask")
    .option(
      "--launch-url <url>",
      "where its tile on users' account page leads; \"\" for its redirects' origin",
    )
    .option("--jwks-file <file>", "its public keys, for private_key_jwt in place of a secret")
    .option("--jwks-uri <url>", "where it publishes those keys")
    .option(
      "--post-logout-redirect-uri <uri>",
      "where users may go after signing out; repeat for more",
      collectWords,
    )
    .option("--backchannel-logout-uri <url>", 'where it is told that a sign-in has ended; "" for nowhere')
    .option("--verifier-url <url>", 'where it confirms who finished a connect link; "" for nowhere');
  for (const [flag, description] of Object.entries(SWITCHES)) {
    command.option(`--${flag}`, description);
    if (!creating) command.option(`--no-${flag}`, `turn --${flag} off`);
  }
  return command;
}

async function inputFrom(options: ClientOptions): Promise<ClientChanges> {
  const {
    json: _json,
    redirectUri,
    postLogoutRedirectUri,
    scope,
    defaultScope,
    grant,
    allowGroup,
    jwksFile,
    ...named
  } = options;
  return {
    // Keys given one way replace those given the other way.
    ...(jwksFile && { jwks: await readKeySet(jwksFile), jwksUri: null }),
    ...(!jwksFile && named.jwksUri && { jwks: null }),
    ...named,
    redirectUris: redirectUri,
    postLogoutRedirectUris: postLogoutRedirectUri,
    scopes: scope,
    defaultScopes: defaultScope,
    grants: grant,
    allowedGroups: allowGroup,
    accessTokenTtl: lifetime(named.accessTokenTtl),
    refreshTokenTtl: lifetime(named.refreshTokenTtl),
  };
}

async function readKeySet(path: string): Promise<ClientChanges["jwks"]> {
  const text = decodeText(await fileContent(path, MAX_KEY_SET_BYTES), path);
  try {
    return JSON.parse(text);
  } catch {
    throw new Refusal("invalid_request", '--jwks-file must hold JSON such as {"keys": [...]}');
  }
}
