const js = require("@eslint/js");

const globals = Object.fromEntries(["console", "performance", "process", "setTimeout"].map((name) => [name, "readonly"]));

module.exports = [js.configs.recommended, { languageOptions: { sourceType: "commonjs", globals } }];
