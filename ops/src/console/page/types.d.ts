// The answers of the console's calls, and the shapes that several modules share.

type Role = "viewer" | "operator" | "engineer" | "admin";
type Quality = "good" | "uncertain" | "bad";
/** A duration is a number of seconds. */
type Value = boolean | number | string | null | Value[] | { [key: string]: Value };

interface Reading {
  value: Value;
  quality: Quality;
  forced?: boolean;
}

interface NodeStatus {
  name: string;
  role: "master" | "standby" | "syncing" | "offline";
  reason: string | null;
  addresses: string[];
  maintenance: boolean;
  lag_entries: number | null;
  scan_time_us: number;
  longest_scan_us: number;
  overruns: number;
  links: { address: string; fault: string | null; round_trip_us: number }[];
  version: string | null;
}

interface Status {
  master: string | null;
  redundant: boolean;
  problems: string[];
  warnings: string[];
  nodes: NodeStatus[];
  project: {
    name: string;
    revision: number;
    scan: number;
    period_ms: number;
    probation: { reverts_to: number; remaining_ms: number } | null;
  } | null;
  forces: Record<string, Reading>;
  failovers: { time: string; from: string; to: string; gap_ms: number | null }[];
  answered_by: string;
  caller: { name: string; role: Role };
  /** `showing` until the demo has finished its own failover. */
  demo: "showing" | "open" | null;
}

interface Pin {
  name: string;
  type: string;
  output?: boolean;
  writable?: boolean;
  parameter?: boolean;
  source?: string;
  choices?: string[];
  min?: number;
  max?: number;
  configured?: Value;
}

interface Block {
  name: string;
  type: string;
  task: string;
  description: string;
  pins: Pin[];
}

interface Point {
  name: string;
  type: string;
  source: string | null;
  via: string;
  unit: string;
  description: string;
}

interface Strategy {
  revision: number;
  periods_ms: Record<string, number>;
  /** In scan order. */
  blocks: Block[];
  inputs: Point[];
  outputs: Point[];
  devices: string[];
}

/** A point, a status or a pin, under its whole name. */
interface Signal extends Pin {
  unit?: string;
  /** The block or point on the diagram that it belongs to. */
  owner?: Block | Point;
}

interface Alarm {
  key: string;
  priority: number;
  message: string;
  active: boolean;
  acknowledged: boolean;
  shelved: boolean;
  shelved_for_ms: number;
  raised: string;
}

interface JournalEvent {
  sequence: number;
  time: string;
  author: string;
  kind: string;
  text: string;
  /** Of a takeover. */
  node?: string;
  previous?: string | null;
  alarm?: Alarm;
}

type Sample = [time_ms: number, value: number, quality: Quality];

type Action =
  | { action: "set"; values: Record<string, string> }
  | { action: "force"; name: string; value: string }
  | { action: "unforce"; name: string }
  | { action: "acknowledge"; key: string }
  | { action: "shelve"; key: string; for_ms: number }
  | { action: "switchover"; from: string; to: string }
  | { action: "maintenance"; node: string; on: boolean }
  | { action: "demo"; node: string; order: "kill" | "freeze" | "thaw" | "restart" };

/** Each call's request and answer. */
interface Calls {
  status: [null, Status];
  strategy: [null, Strategy];
  values: [
    { names: string[] },
    { signals: Record<string, Reading>; scan: number; time_ms: number; stale: boolean },
  ];
  alarms: [null, { alarms: Alarm[]; sequence: number; stale: boolean }];
  journal: [{ after: number }, JournalEvent[]];
  archived: [null, string[]];
  history: [
    { names: string[]; from_ms: number; to_ms: number; max_points: number },
    Record<string, Sample[]>,
  ];
  act: [Action, null];
}

interface Pen {
  name: string;
  label?: string;
  /** Drawn in percent of this range. */
  range?: [number, number];
  dashed?: boolean;
}

/** Strings become text, and what is false or missing is left out. */
type Child = Node | string | number | false | null | undefined | Child[];
type Attributes = Record<string, string | number | boolean | undefined>;
