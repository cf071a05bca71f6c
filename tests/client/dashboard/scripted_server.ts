import { EventEmitter, once } from "node:events";
import { createServer } from "node:http2";
import type { AddressInfo } from "node:net";
import type { MessageInitShape } from "@bufbuild/protobuf";
import { connectNodeAdapter } from "@connectrpc/connect-node";
import {
  LandmarkKind,
  TrackingState,
} from "../../../client/dashboard/page/gen/monoslam/v1/estimate_pb";
import {
  Slam,
  type WatchResponseSchema,
} from "../../../client/dashboard/page/gen/monoslam/v1/slam_pb";

export type Update = MessageInitShape<typeof WatchResponseSchema>;

/** A gRPC server with one session, for what no real one can be made to send. */
export class ScriptedServer {
  /** Each watcher gets them all, from the first. */
  private readonly updates: Update[] = [];
  private readonly events = new EventEmitter().setMaxListeners(0);
  watchers = 0;
  viewRateHz = 0;

  constructor(private readonly id: string) {}

  async listen(): Promise<string> {
    const server = createServer(
      connectNodeAdapter({
        routes: (router) =>
          router.service(Slam, {
            listSessions: () => ({ sessions: [{ id: this.id, connected: true }] }),
            watch: ({ viewRateHz }, { signal }) => {
              this.viewRateHz = viewRateHz;
              this.watchers++;
              signal.addEventListener("abort", () => this.watchers--);
              return this.stream();
            },
          }),
      }),
    );
    await once(server.listen(0, "127.0.0.1").unref(), "listening");
    return `127.0.0.1:${(server.address() as AddressInfo).port}`;
  }

  send(update: Update): void {
    this.updates.push(update);
    this.events.emit("update");
  }

  private async *stream(): AsyncIterable<Update> {
    yield { session: { id: this.id, connected: true, mapId: 1 } };
    for (let next = 0; ; next++) {
      if (next === this.updates.length) await once(this.events, "update");
      yield this.updates[next] ?? {};
    }
  }
}

/** Spread over a box in front of the camera. */
export function landmark(id: number, kind = LandmarkKind.XYZ, shift = 0) {
  const spread = (step: number) => 4 * ((id * step) % 1) - 2;
  return {
    id: BigInt(id),
    kind,
    positionInMap: { x: spread(0.8192) + shift, y: spread(0.671) / 2, z: 3 + spread(0.5497) },
    covariance: [1e-4, 0, 0, 0, 1e-4, 0, 0, 0, 1e-3],
  };
}

export function poseAt(x: number) {
  return { translation: { x }, rotation: { w: 1 } };
}

export function estimate(frame: number) {
  return {
    frameNumber: BigInt(frame),
    timeNs: BigInt(frame) * 33_000_000n,
    state: TrackingState.TRACKING,
    mapId: 1,
    mapFromCamera: poseAt(frame / 200),
    poseCovariance: Array.from({ length: 36 }, (_, at) => (at % 7 === 0 ? 1e-4 : 0)),
  };
}
