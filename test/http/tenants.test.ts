import { describeTenants } from "./tenants.ts";

describeTenants({}, 40);
