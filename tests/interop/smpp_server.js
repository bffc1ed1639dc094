// A centre, or a gateway, on the npm package smpp. It listens on loopback, prints its port, and ends
// with its input. Its one argument is a JSON object:
//   password   what a bind must give
//   throttle   refuse every so many submissions
//   hangUp     close the connection in place of answering this submission
//   freeze     stand still for a second at this submission
//   serves     answer one submission after the other, so many a second
//   batches    write all the answers to a read at once
//   upstream   pass each submission on to the centre at this port, and its receipt back
const smpp = require("smpp");

const options = JSON.parse(process.argv[2]);
const sessions = new Map();
let count = 0;
let busyUntil = 0;
let upstream;

// Texts pass through as they are.
delete smpp.commands.submit_sm.params.short_message.filter;

function receipt(session, submitted, id) {
  session.deliver_sm({
    source_addr: submitted.destination_addr,
    destination_addr: submitted.source_addr,
    esm_class: 4,
    data_coding: 1,
    short_message: `id:${id} sub:001 dlvrd:001 submit date:2603140900 done date:2603140900 stat:DELIVRD err:000 text:`,
  });
}

function relay(session, pdu, id) {
  const { source_addr, destination_addr, esm_class, data_coding, registered_delivery, short_message } = pdu;
  const message = { source_addr, destination_addr, esm_class, data_coding, registered_delivery, short_message };
  upstream.submit_sm(message, (response) => sessions.set(response.message_id, () => receipt(session, pdu, id)));
}

function submit(session, pdu) {
  const id = ++count;
  if (id === options.freeze) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
  }
  if (id === options.hangUp) {
    return session.destroy();
  }
  if (id % options.throttle === 0) {
    return session.send(pdu.response({ command_status: smpp.ESME_RTHROTTLED }));
  }
  // As many centres do, it answers in hexadecimal and reports in decimal.
  session.send(pdu.response({ message_id: id.toString(16) }));
  if (upstream) {
    relay(session, pdu, id);
  } else if (pdu.registered_delivery) {
    receipt(session, pdu, id);
  }
}

function queue(session, pdu) {
  busyUntil = Math.max(busyUntil, performance.now()) + 1000 / options.serves;
  setTimeout(submit, busyUntil - performance.now(), session, pdu);
}

function connect(triesLeft) {
  upstream = smpp.connect({ host: "127.0.0.1", port: options.upstream }, () =>
    upstream.bind_transceiver({ system_id: "gateway", password: "any" }),
  );
  upstream.on("error", () => triesLeft > 0 && setTimeout(connect, 50, triesLeft - 1));
  upstream.on("deliver_sm", (pdu) => {
    upstream.send(pdu.response());
    sessions.get(pdu.receipted_message_id)();
  });
}

const server = smpp.createServer((session) => {
  session.on("error", () => {});
  if (options.batches) {
    session.socket.setNoDelay(true).prependListener("readable", () => {
      session.socket.cork();
      process.nextTick(() => session.socket.uncork());
    });
  }
  session.on("bind_transceiver", (pdu) =>
    session.send(pdu.response({ command_status: pdu.password === options.password ? 0 : smpp.ESME_RINVPASWD })),
  );
  session.on("enquire_link", (pdu) => session.send(pdu.response()));
  session.on("unbind", (pdu) => session.send(pdu.response()));
  session.on("submit_sm", (pdu) => (options.serves ? queue : submit)(session, pdu));
});

if (options.upstream) {
  connect(1000);
}
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
process.stdin.on("end", () => process.exit()).resume();
