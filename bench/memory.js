// Reads a process's memory from Linux.
import { readFileSync, writeFileSync } from "node:fs";

/**
 * @param {number} pid
 * @param {"VmRSS" | "VmHWM" | "RssAnon"} field All that is resident, its peak, or only what no file backs.
 * @returns {number} Megabytes.
 */
export function memoryOf(pid, field = "VmRSS") {
  const kibibytes = new RegExp(`^${field}:\\s+(\\d+) kB`, "m").exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1];
  if (!kibibytes) throw new Error(`Process ${pid} has ended`);
  return (Number(kibibytes) * 1024) / 1e6;
}

/**
 * Forgets the peak so far, and gives a function that reads the peak since, in megabytes.
 * @param {number} pid
 */
export function watchPeak(pid) {
  writeFileSync(`/proc/${pid}/clear_refs`, "5");
  return () => memoryOf(pid, "VmHWM");
}

/**
 * Samples the heap until the returned function is called, which gives its greatest growth in megabytes.
 * @param {number} pid
 */
export function watchGrowth(pid) {
  const before = memoryOf(pid, "RssAnon");
  let peak = before;
  const sample = () => (peak = Math.max(peak, memoryOf(pid, "RssAnon")));
  const timer = setInterval(sample, 5);
  return () => {
    clearInterval(timer);
    return sample() - before;
  };
}
