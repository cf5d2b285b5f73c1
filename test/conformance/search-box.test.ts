import { describeSuite } from "./suite.ts";

describeSuite("search-box");
