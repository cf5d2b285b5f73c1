import type { Socket } from "node:net";

/** What one connection's waiting requests may hold before it is no longer read. */
const MAX_WAITING = 256;
const MAX_WAITING_CHARACTERS = 4 * 2 ** 20;

/** Handles the requests of one HTTP/1.1 connection strictly in turn. Node would start each as soon as it arrives. */
export class RequestPipeline {
  readonly #socket: Socket;
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;
  #characters = 0;
  #isPaused = false;

  constructor(socket: Socket) {
    this.#socket = socket;
  }

  /** `handle` is called once the body is there and every earlier request is done. */
  add<Body>(arriving: Promise<Body>, handle: (body: Body) => Promise<void>): void {
    const earlier = this.#last;
    this.#last = arriving.then(async (body) => {
      const characters = typeof body === "string" ? body.length : 0;
      this.#count(1, characters);
      await earlier;
      await handle(body);
      this.#count(-1, -characters);
    });
  }

  #count(requests: number, characters: number): void {
    this.#waiting += requests;
    this.#characters += characters;
    const isFull = this.#waiting > MAX_WAITING || this.#characters > MAX_WAITING_CHARACTERS;
    // Node resumes the socket whenever a request begins or ends, so it is paused anew each time.
    if (isFull) this.#socket.pause();
    else if (this.#isPaused) this.#socket.resume();
    this.#isPaused = isFull;
  }
}
