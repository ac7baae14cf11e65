// Counts mail and throws it away. A full SMTP server would take processor time from the one measured.
import { createServer } from "node:net";
import { listen } from "../scripts/lib/server.js";

const END_OF_MAIL = "\r\n.\r\n";

export async function startSmtpSink() {
  let received = 0;
  const server = createServer({ noDelay: true }, (socket) => {
    let pending = "";
    let awaited = "\r\n";
    socket.on("error", () => socket.destroy());
    socket.setEncoding("latin1").on("data", (/** @type {string} */ text) => {
      pending += text;
      for (let end; (end = pending.indexOf(awaited)) >= 0; ) {
        const command = awaited === END_OF_MAIL ? "" : pending.slice(0, 4).toUpperCase();
        if (awaited === END_OF_MAIL) received++;
        pending = pending.slice(end + awaited.length);
        awaited = command === "DATA" ? END_OF_MAIL : "\r\n";
        if (command === "QUIT") socket.end("221 Bye\r\n");
        else socket.write(command === "DATA" ? "354 Go on\r\n" : "250 OK\r\n");
      }
    });
    socket.write("220 localhost\r\n");
  });
  const port = await listen(server);
  return { url: `smtp://127.0.0.1:${port}`, received: () => received, stop: () => void server.close() };
}
