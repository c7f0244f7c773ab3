require("./use.mjs").use(require, process.argv[2]);
