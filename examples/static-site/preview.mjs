// Serves a folder as a static host would, with ranges. It knows nothing of Varve.
//
//   node examples/static-site/preview.mjs SITE PORT
import express from "express";

const [site, port] = process.argv.slice(2);
if (!port) throw new Error("Give the site's folder and a port");

const server = express()
  .use(express.static(site))
  .listen(Number(port), "127.0.0.1", () => {
    console.log(`The site is at http://127.0.0.1:${server.address().port}/`);
  });
