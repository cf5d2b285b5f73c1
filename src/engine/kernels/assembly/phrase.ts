/** Exact phrases with one term to a slot. search/matchers/phrase.ts counts every other kind. */
import { locate, nextPosition, Postings, startPositions } from "./postings";
import { addScores, frequencies, Scorer } from "./scorer";
import { doubleAt, intAt, setDouble, setInt } from "./scratch";

function postingsOf(slots: usize, slot: i32): Postings {
  return changetype<Postings>(intAt(slots, 2 * slot));
}

function offsetOf(slots: usize, slot: i32): i32 {
  return intAt(slots, 2 * slot + 1);
}

/** How often the phrase occurs in the row, counting no further than `most`. */
function countPhrase(slots: usize, slotCount: i32, row: i32, most: i32): i32 {
  for (let slot = 0; slot < slotCount; slot++) {
    const postings = postingsOf(slots, slot);
    const index = locate(postings, row);
    if (index < 0) return 0;
    startPositions(postings, index);
  }
  const lead = postingsOf(slots, 0);
  let count = 0;
  let tried = -1;
  do {
    // Synonyms can put a term at one position twice.
    if (lead.position === tried) continue;
    tried = lead.position;
    let slot = 1;
    for (; slot < slotCount; slot++) {
      const postings = postingsOf(slots, slot);
      const wanted = tried - offsetOf(slots, 0) + offsetOf(slots, slot);
      while (postings.position < wanted) if (!nextPosition(postings)) return count;
      if (postings.position !== wanted) break;
    }
    if (slot === slotCount) count++;
  } while (count < most && nextPosition(lead));
  return count;
}

/**
 * Keeps the rows that hold the phrase, and with a scorer adds to their scores. Gives how many are left. `slots` has two
 * i32 for each: the address of its postings, and its offset in the phrase.
 */
export function narrowByPhrase(
  slots: usize,
  slotCount: i32,
  scorer: Scorer | null,
  rows: usize,
  scores: usize,
  count: i32,
): i32 {
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const row = intAt(rows, i);
    const frequency = countPhrase(slots, slotCount, row, scorer === null ? 1 : i32.MAX_VALUE);
    setInt(rows, kept, row);
    setDouble(scores, kept, doubleAt(scores, i));
    setInt(frequencies, kept, frequency);
    kept += <i32>(frequency > 0);
  }
  if (scorer !== null) addScores(scorer, rows, scores, kept);
  return kept;
}
