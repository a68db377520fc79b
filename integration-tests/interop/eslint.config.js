// For every script in the repository; .ci/lint-scripts runs it from the root.

import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { files: ["**/browser.js"], languageOptions: { globals: globals.browser } },
  { files: ["integration-tests/**"], languageOptions: { globals: globals.node } },
  { ignores: ["integration-tests/**"], languageOptions: { globals: globals.browser } },
];
