import type { Command } from "commander";
import { passwordWarnings } from "../accounts/passwords/common-passwords.ts";
import { exemptAdmin, requiredSource } from "../accounts/sources/domains.ts";
import { setAdmin } from "../accounts/users/admins.ts";
import { picturePath, setPicture } from "../accounts/users/pictures.ts";
import {
  createUser,
  describeUser,
  disableUser,
  enableUser,
  listUsers,
  requireUser,
  setPassword,
  updateProfile,
} from "../accounts/users/users.ts";
import type { User } from "../generated/client.ts";
import type { Database } from "../platform/database/database.ts";
import { MAX_IMAGE_BYTES } from "../platform/images.ts";
import type { Platform } from "../platform/platform.ts";
import { addCommand, collect, withPlatform } from "./command.ts";
import { fileContent } from "./flags.ts";
import { type OutputOptions, printRecord, printTable, warn } from "./output.ts";
import { readSecret } from "./standard-input.ts";
import { addMovingCommands } from "./user-moving.ts";

type ProfileOptions = OutputOptions &
  Partial<Record<"name" | "username" | "givenName" | "familyName" | "locale" | "timezone", string>>;

interface CreateOptions extends ProfileOptions {
  email: string;
  name: string;
  admin?: boolean;
  emailVerified?: boolean;
}

export function addUserCommands(program: Command): void {
  const group = program
    .command("user")
    .description("the people who sign in; <user> is an email, a username or an id");

  withProfileFlags(addCommand(group, "create", "create a user"))
    .requiredOption("--email <email>", "the address that they sign in with")
    .requiredOption("--name <name>", "their name, as apps see it")
    .option("--timezone <zone>", "an IANA time zone (default: UTC)")
    .option("--admin", "make them an admin")
    .option("--email-verified", "you know that the address is theirs")
    .requiredOption("--password-stdin", "read the password from standard input")
    .action(async (options: CreateOptions) => {
      const password = await readSecret("password");
      const user = await withPlatform(async ({ db }) => {
        const created = await createUser(db, { ...options, password });
        await passForbiddenDomain(db, created);
        return created;
      });
      warnAbout(password);
      printRecord(describeUser(user), options);
    });

  addProfileCommands(group);
  addInviteCommand(group);
  addMovingCommands(group);

  addCommand(group, "list", "list the users").action(async (options: OutputOptions) => {
    const users = await withPlatform(({ db }) => listUsers(db));
    printTable(users.map(describeUser), ["id", "email", "username", "name", "admin", "disabled"], options);
  });

  for (const [name, description, change] of [
    ["disable", "stop a user from signing in, and end their sign-ins and tokens", disableUser],
    ["enable", "let a disabled user sign in again", enableUser],
    ["promote", "make a user an admin", (db: Database, id: string) => setAdmin(db, id, true)],
    ["demote", "take a user's admin rights away", (db: Database, id: string) => setAdmin(db, id, false)],
  ] as const) {
    addCommand(group, `${name} <user>`, description).action(async (who: string, options: OutputOptions) => {
      const user = await withPlatform(async ({ db }) => change(db, (await requireUser(db, who)).id));
      printRecord(describeUser(user), options);
    });
  }

  addCommand(group, "set-password <user>", "set a user's password, and sign them out everywhere")
    .requiredOption("--password-stdin", "read the password from standard input")
    .action(async (who: string, options: OutputOptions) => {
      const password = await readSecret("password");
      await actOnUser(who, options, async (platform, { id }) => {
        await passForbiddenDomain(platform.db, await setPassword(platform, id, password));
      });
      warnAbout(password);
    });

  // These load what they need themselves, so that the other commands start without it.
  addCommand(group, "reset-second-factors <user>", "remove a user's authenticator app and passkeys").action(
    async (who: string, options: OutputOptions) => {
      const { resetSecondFactors } = await import("../accounts/second-factors/second-factor.ts");
      await actOnUser(who, options, resetSecondFactors);
    },
  );

  addCommand(group, "delete <user>", "delete a user, with their tokens and connections").action(
    async (who: string, options: OutputOptions) => {
      const { createVault } = await import("../connections/vault.ts");
      const { deleteUser } = await import("../lifecycle/user-removal.ts");
      await actOnUser(who, options, (platform, { id }) =>
        deleteUser(createVault(platform, new AbortController().signal), id),
      );
    },
  );
}

function withProfileFlags(command: Command): Command {
  return command
    .option("--username <name>", "the name that apps know them by; none is ever given twice")
    .option("--given-name <name>", "if it is not the start of their name")
    .option("--family-name <name>", "if it is not the last word of their name")
    .option("--locale <tag>", "a language tag, such as en-GB");
}

function addProfileCommands(group: Command): void {
  withProfileFlags(
    addCommand(group, "update <user>", "change a profile; an empty value unsets an optional field"),
  )
    .option("--name <name>", "their name, as apps see it")
    .option("--timezone <zone>", "an IANA time zone")
    .action(async (who: string, options: ProfileOptions) => {
      const [givenName, familyName, locale] = [options.givenName, options.familyName, options.locale].map(
        (value) => (value === "" ? null : value),
      );
      const changes = { ...options, givenName, familyName, locale };
      const user = await withPlatform(async ({ db }) =>
        updateProfile(db, (await requireUser(db, who)).id, changes),
      );
      printRecord(describeUser(user), options);
    });

  addCommand(group, "set-picture <user> <file>", "set a user's picture: a PNG, JPEG or WebP").action(
    async (who: string, file: string, options: OutputOptions) =>
      changePicture(who, await fileContent(file, MAX_IMAGE_BYTES), options),
  );
  addCommand(group, "remove-picture <user>", "go back to a generated picture").action(
    (who: string, options: OutputOptions) => changePicture(who, null, options),
  );
}

function changePicture(who: string, image: Buffer | null, options: OutputOptions): Promise<void> {
  return withPlatform(async ({ db, settings }) => {
    const user = await setPicture(db, (await requireUser(db, who)).id, image);
    printRecord({ id: user.subject, picture: settings.issuer + picturePath(user) }, options);
  });
}

function addInviteCommand(group: Command): void {
  addCommand(group, "invite <email>", "invite someone: by mail if the server can, or else print the link")
    .option("--group <name>", "a group that they join; repeat it for more", collect)
    .option("--admin", "make them an admin")
    .option("--no-mail", "print the link, and send nothing")
    .action(
      async (
        email: string,
        options: OutputOptions & { group?: string[]; admin?: boolean; mail: boolean },
      ) => {
        const { invite } = await import("../accounts/users/invitations.ts");
        const input = {
          email,
          admin: options.admin,
          groups: options.group,
          mail: options.mail ? undefined : false,
        };
        printRecord(await withPlatform((platform) => invite(platform, input)), options);
      },
    );
}

async function actOnUser(
  who: string,
  options: OutputOptions,
  act: (platform: Platform, user: User) => Promise<void>,
): Promise<void> {
  await withPlatform(async (platform) => {
    const user = await requireUser(platform.db, who);
    await act(platform, user);
    printRecord(describeUser(user), options);
  });
}

function warnAbout(password: string): void {
  warn(passwordWarnings(password));
}

/** This is how the operator lets an admin back in when the source that replaces their password is broken. */
async function passForbiddenDomain(db: Database, user: User): Promise<void> {
  const source = await requiredSource(db, user.email);
  if (!source) return;
  if (user.admin) await exemptAdmin(db, user.id);
  const outcome = user.admin ? "works for one hour only" : "will not work";
  process.stderr.write(
    `warning: the source ${source.id} forbids passwords at this domain, so this one ${outcome}\n`,
  );
}
