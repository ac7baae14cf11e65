import { createSocket } from "node:dgram";
import { once } from "node:events";
import packet from "dns-packet";

const NO_SUCH_NAME = 3;

/** A DNS server on loopback that knows only the TXT records it is given. */
export class Dns {
  address = "";
  readonly records = new Map<string, string>();
  private readonly socket = createSocket("udp4", (message, sender) => {
    const { id, questions = [] } = packet.decode(message);
    const answers = questions.flatMap(({ type, name }): packet.TxtAnswer[] => {
      const data = this.records.get(name.toLowerCase());
      return type === "TXT" && data !== undefined ? [{ type, name, data }] : [];
    });
    const flags = packet.AUTHORITATIVE_ANSWER | packet.RECURSION_AVAILABLE | (answers.length > 0 ? 0 : NO_SUCH_NAME);
    this.socket.send(packet.encode({ type: "response", id, flags, questions, answers }), sender.port, sender.address);
  });

  static async start(): Promise<Dns> {
    const dns = new Dns();
    await once(dns.socket.bind(0, "127.0.0.1"), "listening");
    dns.address = `127.0.0.1:${dns.socket.address().port}`;
    return dns;
  }

  async stop(): Promise<void> {
    await once(this.socket.close(), "close");
  }
}
