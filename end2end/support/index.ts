export { expect } from "@playwright/test";
export { type Account, Api, PASSWORD, ROLE, type RoleName, uniqueEmail } from "./api.js";
export { type Muster, test } from "./fixtures.js";
export { linkIn, type Mailbox } from "./mailbox.js";
export { newOperator } from "./operator.js";
export { expectAccessible, hold, holdEach, holdWebAssembly, hydrated, judge, judgeAsItIs, settled, signIn, watchRequests } from "./page.js";
export * from "./steps.js";
