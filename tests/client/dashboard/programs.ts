import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { test as base, expect } from "@playwright/test";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
export const BUILD = process.env.MONOSLAM_BUILD ?? join(ROOT, "build");

export class Program {
  out = "";
  err = "";
  readonly exitCode: Promise<number | null>;
  private readonly child: ChildProcess;

  constructor(name: string, words: string[], stateFolder: string) {
    // setpriv ends the program with the tests, however they end.
    this.child = spawn("setpriv", ["--pdeathsig", "KILL", join(BUILD, "bin", name), ...words], {
      env: { ...process.env, XDG_STATE_HOME: stateFolder },
    });
    this.child.stdout?.on("data", (data: Buffer) => (this.out += data.toString()));
    this.child.stderr?.on("data", (data: Buffer) => (this.err += data.toString()));
    this.exitCode = once(this.child, "close").then(() => this.child.exitCode);
  }

  /** What it says that it listens on. */
  async address(): Promise<string> {
    await expect.poll(() => this.out.includes("\n") || this.child.exitCode !== null).toBe(true);
    const address = /^listening on (\S+)/.exec(this.out)?.[1];
    if (!address) throw new Error(`It did not start: ${this.err}`);
    return address;
  }

  peakMemoryMb(): number {
    const status = readFileSync(`/proc/${this.child.pid ?? 0}/status`, "utf8");
    return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1]) / 1000;
  }

  async stop(signal: NodeJS.Signals = "SIGKILL"): Promise<number | null> {
    this.child.kill(signal);
    return this.exitCode;
  }
}

/** The built programs, on free loopback ports and with a scratch folder. */
export class Programs {
  readonly folder = mkdtempSync(join(tmpdir(), "monoslam-dashboard-"));
  private readonly started: Program[] = [];

  start(name: string, ...words: string[]): Program {
    const program = new Program(name, words, mkdtempSync(join(this.folder, "state-")));
    this.started.push(program);
    return program;
  }

  /** Runs `monoslam`, which must succeed, and returns its output. */
  async run(...words: string[]): Promise<string> {
    const program = this.start("monoslam", ...words);
    expect(await program.exitCode, program.err).toBe(0);
    return program.out;
  }

  server(...flags: string[]): Program {
    return this.start("monoslam-server", "--listen", "127.0.0.1:0", ...flags);
  }

  dashboard(server: string, ...flags: string[]): Program {
    return this.start(
      "monoslam",
      "dashboard",
      "--listen",
      "127.0.0.1:0",
      "--server",
      server,
      ...flags,
    );
  }

  async simulate(...flags: string[]): Promise<string> {
    const room = mkdtempSync(join(this.folder, "room-"));
    await this.run("simulate", room, ...flags);
    return room;
  }

  async cleanUp(): Promise<void> {
    await Promise.all(this.started.map((program) => program.stop()));
    rmSync(this.folder, { recursive: true });
  }
}

export const test = base.extend<{ programs: Programs }>({
  programs: async ({}, use) => {
    const programs = new Programs();
    await use(programs);
    await programs.cleanUp();
  },
  // Any uncaught error, and anything that the content security policy blocks, fails the test.
  page: async ({ page }, use) => {
    const faults: string[] = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => {
      if (/Content.Security.Policy|THREE\./.test(message.text())) faults.push(message.text());
    });
    await use(page);
    expect(faults).toEqual([]);
  },
});
