import type { AuditAction } from "../../platform/audit/events.ts";

/**
 * How the console words each action of the audit log.
 *
 * - `{actor}`, `{user}`, `{user's}` and `{app}` name the event's parties. `{user}` can be an app's own user.
 * - `{owner}` is `{user}`, but has no value when that is the actor.
 * - Any other `{name}` is the detail of that name. Those in `SPECIAL` in sentences.ts become links or phrases.
 * - `[…]` is left out unless everything that it names has a value.
 * - `{name?}` prints nothing. It keeps its `[…]` if the detail is true, and `{name!}` does if the detail is false.
 */
export const WORDING: Record<AuditAction, string> = {
  "approval.allowed":
    "{actor} allowed a {method} call[ of the tool {tool}] by {app} to {provider}[ for {owner}]",
  "approval.denied":
    "{actor} denied a {method} call[ of the tool {tool}] by {app} to {provider}[ for {owner}]",
  "approval.requested": "{app} asked {user} to approve a {method} call[ of the tool {tool}] to {provider}",
  "approval.used": "{app} made an approved {method} call[ of the tool {tool}] to {provider}[ for {user}]",
  "audit_log.exported": "{actor} exported the audit log[ as {format}]",
  "authenticator.added": "{user} set up an authenticator app",
  "authenticator.removed": "{actor} removed {user's} authenticator app",
  "checklist.restored": "{actor} brought back the skipped steps of the set-up checklist",
  "checklist.step_skipped": "{actor} skipped a step of the set-up checklist[ ({step})]",
  "client.created":
    "{actor} registered the app {app}[ with the scopes {scopes}][, for members of {allowedGroups}]",
  "client.deleted": "{actor} deleted the app {app}[ ({reason})]",
  "client.disabled": "{actor} disabled the app {app}[ because {reason}]",
  "client.enabled": "{actor} enabled the app {app}",
  "client.logo_removed": "{actor} removed the logo of {app}",
  "client.logo_set": "{actor} gave {app} a logo",
  "client.registered": "The app {app} registered itself",
  "client.secret_rotated": "{actor} gave {app} a new secret[, and kept the old one for {keepOldFor}]",
  "client.updated":
    "{actor} saved the settings of {app}[, changing its {changed}][. Its scopes are {scopes}][. It is for members of {allowedGroups}]",
  "client.user_deleted": "{actor} deleted {user}",
  "connection.created": "{actor} connected {provider}[ for {owner}]",
  "connection.needs_reconnect": "The {provider} connection of {user} stopped working, and needs reconnecting",
  "connection.removed": "{actor} removed {user's} {provider} connection",
  "connection.renewed": "{actor} reconnected {provider}[ for {owner}]",
  "connection.shared": "{app} may now use the {provider} connection of {user}",
  "connection.unshared": "{actor} stopped {app} from using {user's} {provider} connection",
  "consent.denied": "{user} refused {app}[ the scopes {scopes}][ at {resource}]",
  "consent.given": "{user} allowed {app}[ the scopes {scopes}][ at {resource}]",
  "consent.revoked": "{actor} ended the access of {app} to {user's} account[ ({reason})]",
  "credential.handed_out": "{app} was given the {provider} credential of {user}",
  "email.undelivered": "An email[ to {user}] could not be delivered[: {problem}]",
  "encryption_key.rotated": "{actor} rotated the encryption key[. Values encrypted again: {changed}]",
  "gateway.connection_lost":
    "{app} was signed out of the {provider} gateway, because the connection of {user} is gone",
  "gateway.disabled": "{actor} turned the MCP gateway for {provider} off",
  "gateway.enabled":
    "{actor} turned the MCP gateway for {provider} on[. It allows {allow}][. It asks about {ask}][. It is for members of {allowedGroups}]",
  "gateway.updated":
    "{actor} saved the MCP gateway for {provider}[. It allows {allow}][. It asks about {ask}][. It is for members of {allowedGroups}]",
  "group.created":
    "{actor} created the group {group}[{requireSecondFactor?}, which requires a second factor]",
  "group.deleted": "{actor} deleted the group {group}",
  "group.member_added": "{actor} added {user} to the group {group}",
  "group.member_removed": "{actor} removed {user} from the group {group}",
  "group.updated":
    "{actor} changed the group {group}[, which was called {renamedFrom}][{requireSecondFactor?}. It requires a second factor][{requireSecondFactor!}. It requires no second factor]",
  "identity.linked": "An account at {source} was linked to {user}[ ({how})]",
  "identity.unlinked": "{actor} unlinked {user's} account at {source}",
  "invitation.accepted": "{user} accepted an invitation[ from {invitedBy}]",
  "invitation.created":
    "{actor} invited someone[{admin?} to be an admin][ into {groups}][{mailed?}, by email]",
  "invitation.withdrawn": "{actor} withdrew an invitation",
  "logout.undelivered": "{app} could not be told that {user} had signed out[: {problem}]",
  "mail.tested": "{actor} sent a test email",
  "passkey.added": "{user} added a passkey",
  "passkey.removed": "{actor} removed one of {user's} passkeys",
  "provider.app_client_removed": "{actor} removed the client that {app} had at {provider}",
  "provider.app_client_set": "{actor} gave {app} its own client at {provider}",
  "provider.imported":
    "{actor} imported the provider {provider}[{enabled!}, switched off][. Apps' own clients removed: {appClientsRemoved}]",
  "provider.removed":
    "{actor} removed the provider {provider}[. Apps' own clients removed: {appClientsRemoved}]",
  "provider.updated":
    "{actor} saved the provider {provider}[{enabled?}, switched on][{enabled!}, switched off][. Apps' own clients removed: {appClientsRemoved}]",
  "recovery_codes.renewed": "{user} made new recovery codes",
  "recovery_codes.used": "{user} used a recovery code",
  "resource.created":
    "{actor} registered the resource {url}[ with the scopes {scopes}][, for members of {allowedGroups}]",
  "resource.deleted": "{actor} deleted the resource {url}",
  "resource.updated":
    "{actor} changed the resource {url}[. Its scopes are {scopes}][. It is for members of {allowedGroups}]",
  "scope.removed": "{actor} removed the scope {name}",
  "scope.set": "{actor} saved the scope {name}[ as “{description}”][, for members of {allowedGroups}]",
  "sign_in.ended": "{actor} ended[ {count} of] {user's} sign-ins",
  "sign_in.failed": "Someone failed to sign in[ as {user}][ through {source}][: {reason}]",
  "sign_in.succeeded": "{user} signed in[ through {source}][ with {methods}]",
  "sign_in_source.created": "{actor} added the sign-in source {source}",
  "sign_in_source.deleted": "{actor} removed the sign-in source {source}",
  "sign_in_source.scim_token_issued": "{actor} made a new SCIM token for {source}",
  "sign_in_source.scim_token_revoked": "{actor} revoked the SCIM token of {source}",
  "sign_in_source.updated": "{actor} saved the sign-in source {source}[, setting its {changed}]",
  "signing_key.rotated":
    "{actor} made a new signing key[, which signs from {signsFrom}][{revokeOld?}, and revoked the old keys]",
  "token.exchanged": "{app} got an agent token[ for {user}][. It allows {allow}][. It asks first for {ask}]",
  "token.reused":
    "A spent {kind} of {app} was used again, so the tokens[ for {user}] that came with it were revoked",
  "token.revoked": "{app} revoked its {kind}[ for {user}]",
  "user.created": "{actor} created the account of {user}[{admin?}, as an admin]",
  "user.deleted": "{actor} deleted {user's} account",
  "user.demoted": "{actor} took away {user's} admin rights[, which came from {source}]",
  "user.demotion_postponed": "{source} would have demoted {user}, who stays because no other admin is left",
  "user.disabled": "{actor} disabled {user's} account",
  "user.email_changed": "{actor} changed {user's} email[{verified!} to an address that is not verified]",
  "user.enabled": "{actor} enabled {user's} account",
  "user.exported": "{actor} exported every user, with their password hashes[, as {format}]",
  "user.handed_over": "The account {user} was taken from its holder and handed to its owner[ (by {by})]",
  "user.imported": "{actor} imported {user}[{admin?} as an admin][ into {groups}]",
  "user.password_allowed": "{actor} let {user} sign in with a password for an hour",
  "user.password_changed": "{actor} changed {user's} password",
  "user.password_imported": "{actor} imported {user's} password hash",
  "user.picture_removed": "{actor} removed {user's} picture",
  "user.picture_set": "{actor} changed {user's} picture",
  "user.promoted": "{actor} made {user} an admin",
  "user.reset_link_issued": "{actor} made a password reset link for {user}[{mailed?}, and sent it by email]",
  "user.reset_requested": "{actor} asked to reset {user's} password",
  "user.second_factors_reset": "{actor} removed {user's} second factors",
  "user.updated": "{actor} updated {user's} profile[{adoptedBy?}, and now manages the account]",
  "user.username_changed": "{actor} changed {user's} username",
  "user.verification_changed": "{actor} marked {user's} email as[{verified!} not] verified",
  "webhook.created": "{actor} created {webhook}[ for {app}][, with the events {events}]",
  "webhook.deleted": "{actor} deleted a webhook[ of {app}]",
  "webhook.disabled": "{actor} disabled {webhook}[ of {app}][: {reason}]",
  "webhook.enabled": "{actor} enabled {webhook}[ of {app}]",
  "webhook.resent": "{actor} resent[ {count} of] the deliveries of {webhook}",
  "webhook.secret_rotated": "{actor} gave {webhook} a new secret[, and kept the old one for {keepOldFor}]",
  "webhook.tested": "{actor} sent a test event to {webhook}",
  "webhook.updated": "{actor} changed {webhook}[. It sends to {host}][. Its events are {events}]",
};
