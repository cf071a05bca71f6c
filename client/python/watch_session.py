#!/usr/bin/python3
"""Keeps a copy of a session's landmarks, and prints each estimate until the session ends."""

import argparse
import sys

import grpc
from connection import metadata, open_channel
from monoslam.v1 import estimate_pb2, slam_pb2, slam_pb2_grpc

Landmarks = dict[int, estimate_pb2.Landmark]


def apply(changes: estimate_pb2.MapChanges, landmarks: Landmarks) -> None:
    if changes.clear:
        landmarks.clear()
    for landmark_id in changes.removed:
        landmarks.pop(landmark_id, None)
    for landmark in [*changes.added, *changes.moved]:
        landmarks[landmark.id] = landmark


def describe(estimate: estimate_pb2.Estimate) -> str:
    if estimate.state != estimate_pb2.TRACKING_STATE_TRACKING:
        return "no pose"
    t = estimate.map_from_camera.translation
    return f"at {t.x:.3f} {t.y:.3f} {t.z:.3f} {'m' if estimate.metric else 'map units'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("session")
    parser.add_argument("--server", default="127.0.0.1:50051")
    flags = parser.parse_args()

    landmarks: Landmarks = {}
    with open_channel(flags.server) as channel:
        watch = slam_pb2_grpc.SlamStub(channel).Watch
        request = slam_pb2.WatchRequest(session_id=flags.session)
        try:
            for update in watch(request, metadata=metadata(flags.session)):
                apply(update.map_changes, landmarks)
                if update.HasField("estimate"):
                    number, pose = update.estimate.frame_number, describe(update.estimate)
                    print(f"frame {number}: {pose}, {len(landmarks)} landmarks", flush=True)
        except grpc.RpcError as error:
            sys.exit(f"{error.code().name}: {error.details()}")
        except KeyboardInterrupt:
            pass


if __name__ == "__main__":
    main()
