// A station's notes and alarms over a span, to mark on its plots.

import { address, use } from "../api.js";

// With a pump: its own, and the notes that are about no one pump.
export function useMarks(station, span, pump) {
  const reply = use(address(["stations", station, "marks"], span.query), span.refresh, `marks ${station}`).data;
  const wanted = (mark) => pump === undefined || mark.pump === pump || (mark.pump == null && !mark.priority);
  return reply?.marks.filter(wanted) ?? [];
}
