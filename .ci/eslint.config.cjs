const { configs } = require("@eslint/js");

// The type checker knows the browser's names, so it is the one that finds undefined ones.
module.exports = [configs.recommended, { languageOptions: { sourceType: "script" }, rules: { "no-undef": "off" } }];
