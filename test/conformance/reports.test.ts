import { describeSuite } from "./suite.ts";

describeSuite("reports");
