// Prints a pprof file as folded stacks, by the npm package pprof-format.
const { readFileSync } = require("fs");
const { gunzipSync } = require("zlib");
const { Profile } = require("pprof-format");

const profile = Profile.decode(gunzipSync(readFileSync(process.argv[2])));
const byId = (items) => new Map(items.map((item) => [item.id, item]));
const [locations, functions] = [byId(profile.location), byId(profile.function)];
const name = (id) => profile.stringTable.strings[functions.get(locations.get(id).line[0].functionId).name];

for (const sample of profile.sample) {
  console.log(`${sample.locationId.map(name).reverse().join(";")} ${sample.value[0]}`);
}
