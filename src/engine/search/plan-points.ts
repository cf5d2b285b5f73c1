import { EARTH_RADIUS_METRES, metresBetween, nearnessScore, RADIANS_PER_DEGREE } from "../../model/geo.ts";
import type { NearQuery, WithinQuery } from "../../model/query.ts";
import type { Point } from "../../model/row.ts";
import type { Box, Points } from "../codec/points.ts";
import { IntList } from "../int-list.ts";
import type { Budget } from "./budget.ts";
import type { Plan } from "./matcher.ts";
import { RowGatherer } from "./matchers/row-gatherer.ts";
import type { Searcher } from "./searcher.ts";

/** In degrees. Keeps rounding from cutting a point at a circle's very edge out of its box. */
const MARGIN = 1e-6;
const WORK_PER_DISTANCE = 6;

/** Splits a box that crosses the antimeridian. Longitudes -180 and 180 are one line, and a pole has every longitude. */
function plainBoxes(box: Box): Box[] {
  const { minLat, maxLat, minLon, maxLon } = box;
  const boxes =
    minLon > maxLon
      ? [
          { ...box, maxLon: 180 },
          { ...box, minLon: -180 },
        ]
      : [box];
  if (maxLon === 180) boxes.push({ ...box, minLon: -180, maxLon: -180 });
  if (minLon === -180) boxes.push({ ...box, minLon: 180, maxLon: 180 });
  for (const pole of [-90, 90]) {
    if (minLat <= pole && pole <= maxLat) boxes.push({ minLat: pole, maxLat: pole, minLon: -180, maxLon: 180 });
  }
  return boxes;
}

function boxAround({ lat, lon }: Point, metres: number): Box {
  const angle = metres / EARTH_RADIUS_METRES;
  const minLat = lat - angle / RADIANS_PER_DEGREE - MARGIN;
  const maxLat = lat + angle / RADIANS_PER_DEGREE + MARGIN;
  if (minLat <= -90 || maxLat >= 90) return { minLat, maxLat, minLon: -180, maxLon: 180 };
  const reach =
    Math.asin(Math.min(1, Math.sin(angle) / Math.cos(lat * RADIANS_PER_DEGREE))) / RADIANS_PER_DEGREE + MARGIN;
  const [west, east] = [lon - reach, lon + reach];
  return { minLat, maxLat, minLon: west < -180 ? west + 360 : west, maxLon: east > 180 ? east - 360 : east };
}

/** The indexes of the points in the box; a point may be listed twice. */
function pointsIn(points: Points, box: Box, budget: Budget): Int32Array {
  const found = new IntList(256);
  for (const plain of plainBoxes(box)) points.findInBox(plain, found);
  budget.spend(200 + found.length);
  return found.used();
}

export function planWithin(
  searcher: Searcher,
  { field, minLat, maxLat, minLon, maxLon }: WithinQuery,
  boost: number,
): Plan {
  return (view) => {
    const { segment } = searcher.views[view];
    const points = segment.points(field);
    if (!points) return undefined;
    const rows = pointsIn(points, { minLat, maxLat, minLon, maxLon }, searcher.budget).map(
      (point) => points.rows[point],
    );
    const gatherer = new RowGatherer(searcher, segment.rowCount);
    gatherer.add(rows, 0, rows.length);
    return gatherer.withScore(boost);
  };
}

/** Calls `visit` for each point within the circle, in no order. */
export function visitCircle(
  points: Points,
  { centre, metres }: Pick<NearQuery, "centre" | "metres">,
  budget: Budget,
  visit: (row: number, distance: number) => void,
): void {
  const { coordinates, rows } = points;
  const candidates = pointsIn(points, boxAround(centre, metres), budget);
  budget.spend(candidates.length * WORK_PER_DISTANCE);
  for (const point of candidates) {
    const distance = metresBetween(centre, coordinates[2 * point], coordinates[2 * point + 1]);
    if (distance <= metres) visit(rows[point], distance);
  }
}

export function planNear(searcher: Searcher, query: NearQuery, boost: number): Plan {
  return (view) => {
    const { segment } = searcher.views[view];
    const points = segment.points(query.field);
    if (!points) return undefined;
    const gatherer = new RowGatherer(searcher, segment.rowCount);
    visitCircle(points, query, searcher.budget, (row, distance) => {
      gatherer.addScored(row, boost * nearnessScore(distance, query.metres));
    });
    return gatherer.withBestScores();
  };
}
