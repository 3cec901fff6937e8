export const LIMITS = {
  fileBytes: 1024 * 1024,
  /** With every alias written out. */
  values: 200_000,
  depth: 32,
  hosts: 1000,
  groups: 1000,
  tasks: 5000,
  rings: 100,
  links: 5000,
  /** Of one link. */
  segments: 64,
  windows: 1000,
  collectors: 16,
  /** Of all tasks together. */
  paths: 200_000,
  /** Tasks in one line of `after` and `with`. */
  chain: 32,
  mistakes: 100,
} as const;
