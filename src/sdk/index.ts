export {
  type AgentToken,
  type AgentTokenRequest,
  createAgentToken,
  type ProviderRules,
} from "./agent-tokens.ts";
export {
  type Approval,
  type ApprovalStatus,
  decideApproval,
  getApproval,
  waitForApproval,
} from "./approvals.ts";
export { type Access, type ApiOptions, checkBearer, type Denial, type Verdict } from "./bearer.ts";
export {
  type Credential,
  type CredentialRequest,
  getCredential,
  type Resolution,
  type Scheme,
  type User,
  type VaultOptions,
  waitForConsent,
} from "./credentials.ts";
export { GrantlineError } from "./errors.ts";
export { expressBearer, expressResourceMetadata } from "./express.ts";
export { checkRequest, type RequestVerdict, withBearer, withResourceMetadata } from "./handlers.ts";
export { requireBearer, serveResourceMetadata } from "./koa.ts";
export { type ApprovalRequest, type ProxyOptions, proxyFetch, proxyUrl } from "./proxy-fetch.ts";
export {
  defineProxyTool,
  type ProxyOutcome,
  type ProxyPause,
  type ProxyTool,
  type ProxyToolDefinition,
} from "./proxy-tools.ts";
export type { Server } from "./request.ts";
export { type ResourceOptions, resourceMetadata, resourceMetadataUrl } from "./resource.ts";
export {
  defineTool,
  type Outcome,
  type Pause,
  type Tool,
  type ToolContext,
  type ToolDefinition,
} from "./tools.ts";
export { type WizardOptions, wizardUrl } from "./wizard.ts";
