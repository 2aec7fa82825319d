//! The calibrated directions: their distances, their neighbours, and the angles between them.

use kernels::ranked;

/// An answer within this many degrees counts as right, and `confidence` is the probability of that.
pub const TOLERANCE: f32 = 10.0;
/// The widest gap between calibrated azimuths, in degrees, within which angles are answered. A wider one ends an arc,
/// unless it is the grid's own step.
const WIDEST_GAP: f32 = 16.0;
/// The widest such step. Beyond it even a regular grid is a list of spots, since nothing is known of the angles between
/// them.
const WIDEST_STEP: f32 = 46.0;

/// Degrees from `from` to `to` the short way round, in -180..180.
#[inline]
pub fn turn(from: f32, to: f32) -> f32 {
    let difference = to - from;
    // Rounding is a call of the C library, and is seldom needed.
    if difference.abs() < 180.0 { difference } else { difference - 360.0 * (difference / 360.0).round() }
}

#[inline]
pub fn distance(a: f32, b: f32) -> f32 {
    turn(a, b).abs()
}

/// An angle at or after a calibrated direction, `fraction` of the way to the next.
#[derive(Clone, Copy)]
pub struct Point {
    pub angle: f32,
    pub direction: usize,
    pub fraction: f32,
}

pub struct Grid {
    pub angles: Vec<f32>,
    /// The next direction round the circle, or the direction itself at the end of an arc.
    pub next: Vec<usize>,
    /// The interpolated azimuths: about one a degree, in order round the circle.
    pub points: Vec<Point>,
    /// The index of each calibrated direction's point.
    pub homes: Vec<usize>,
    /// The directions in order round the circle.
    order: Vec<usize>,
    lowest: f32,
}

impl Grid {
    /// Whether its angles are so far apart that nothing between them is ever answered.
    pub fn is_list_of_spots(&self) -> bool {
        let is_alone =
            |angle: f32| self.angles.iter().all(|&other| other == angle || distance(angle, other) > WIDEST_STEP);
        self.angles.iter().copied().all(is_alone)
    }

    pub fn new(angles: &[f32]) -> Self {
        let mut order: Vec<usize> = (0..angles.len()).collect();
        order.sort_by(|&a, &b| angles[a].rem_euclid(360.0).total_cmp(&angles[b].rem_euclid(360.0)));
        let after = |rank: usize| order[(rank + 1) % order.len()];
        let gaps: Vec<f32> =
            (0..order.len()).map(|rank| (angles[after(rank)] - angles[order[rank]]).rem_euclid(360.0)).collect();
        let usual = gaps[ranked(&gaps)[gaps.len() / 2]];
        let widest = if usual <= WIDEST_STEP { WIDEST_GAP.max(1.5 * usual).min(WIDEST_STEP) } else { WIDEST_GAP };
        let (mut next, mut homes, mut points) = (vec![0; angles.len()], vec![0; angles.len()], Vec::new());
        for (rank, (&direction, &gap)) in order.iter().zip(&gaps).enumerate() {
            let joined = gap <= widest;
            next[direction] = if joined { after(rank) } else { direction };
            homes[direction] = points.len();
            let steps = if joined { gap.round().max(1.0) } else { 1.0 };
            let fractions = (0..steps as usize).map(|step| step as f32 / steps);
            points.extend(fractions.map(|fraction| Point {
                angle: angles[direction] + fraction * gap,
                direction,
                fraction,
            }));
        }
        // Labels of 0..360 or -180..180 keep that range; any other set keeps its own start.
        let (least, most) = angles.iter().fold((f32::MAX, f32::MIN), |(least, most), &a| (least.min(a), most.max(a)));
        let lowest = [0.0, -180.0].into_iter().find(|&start| least >= start && most <= start + 360.0).unwrap_or(least);
        Self { angles: angles.to_vec(), next, points, homes, order, lowest }
    }

    /// The angle as the calibration's labels would write it, to a tenth of a degree unless it is one of them.
    pub fn label(&self, angle: f32) -> f32 {
        let nearest = self.angles[self.nearest(angle)];
        if distance(nearest, angle) <= 0.05 {
            nearest
        } else {
            (((angle - self.lowest).rem_euclid(360.0) + self.lowest) * 10.0).round() / 10.0
        }
    }

    pub fn nearest(&self, angle: f32) -> usize {
        (0..self.angles.len())
            .min_by(|&a, &b| distance(self.angles[a], angle).total_cmp(&distance(self.angles[b], angle)))
            .unwrap_or(0)
    }

    pub fn nearest_point(&self, angle: f32) -> usize {
        (0..self.points.len())
            .min_by(|&a, &b| distance(self.points[a].angle, angle).total_cmp(&distance(self.points[b].angle, angle)))
            .unwrap_or(0)
    }

    /// The angle between its two neighbours, or at the end of an arc if that is within the tolerance.
    pub fn locate(&self, angle: f32) -> Option<Point> {
        let (count, wrapped) = (self.order.len(), angle.rem_euclid(360.0));
        let after = self.order.partition_point(|&direction| self.angles[direction].rem_euclid(360.0) <= wrapped);
        let [before, after] = [after + count - 1, after].map(|rank| self.order[rank % count]);
        let [behind, ahead] =
            [angle - self.angles[before], self.angles[after] - angle].map(|gap| gap.rem_euclid(360.0));
        if self.next[before] != before {
            return Some(Point { angle, direction: before, fraction: behind / (behind + ahead).max(1e-6) });
        }
        let direction = if behind <= ahead { before } else { after };
        (behind.min(ahead) <= TOLERANCE).then_some(Point { angle, direction, fraction: 0.0 })
    }

    /// Degrees from a direction to the next: 0 at the end of an arc.
    pub fn gap(&self, direction: usize) -> f32 {
        (self.angles[self.next[direction]] - self.angles[direction]).rem_euclid(360.0)
    }

    pub fn is_coarse(&self, direction: usize) -> bool {
        self.gap(direction) > WIDEST_GAP
    }

    /// The direction before each one, or that one itself at the start of an arc.
    pub fn previous(&self) -> Vec<usize> {
        let mut previous: Vec<usize> = (0..self.next.len()).collect();
        (0..self.next.len()).filter(|&at| self.next[at] != at).for_each(|at| previous[self.next[at]] = at);
        previous
    }

    /// Sums the points' probabilities at the first `labelled` directions. The other directions' go to the nearest of those.
    pub fn on_directions(&self, probabilities: &[f32], labelled: usize) -> Vec<f32> {
        let mut sums = vec![0.0; labelled];
        for (&point, probability) in self.points.iter().zip(probabilities) {
            let off = |direction: usize| distance(self.angles[direction], point.angle);
            let nearest = || (0..labelled).min_by(|&a, &b| off(a).total_cmp(&off(b))).unwrap_or(0);
            sums[Some(self.owner(point)).filter(|&owner| owner < labelled).unwrap_or_else(nearest)] += probability;
        }
        sums
    }

    /// The direction that a point is closest to.
    pub fn owner(&self, point: Point) -> usize {
        if point.fraction > 0.5 { self.next[point.direction] } else { point.direction }
    }

    /// Interpolates a value for each direction to the points.
    pub fn spread<'a>(&'a self, values: &'a [f32]) -> impl Iterator<Item = f32> + 'a {
        self.points.iter().map(|point| {
            values[point.direction] * (1.0 - point.fraction) + values[self.next[point.direction]] * point.fraction
        })
    }

    /// The highest score among each direction's points.
    pub fn gather(&self, scores: &[f32]) -> Vec<f32> {
        let mut best = vec![f32::MIN; self.angles.len()];
        for (&point, &score) in self.points.iter().zip(scores) {
            best[self.owner(point)] = score.max(best[self.owner(point)]);
        }
        best
    }

    /// The points within `reach` degrees of point `centre`, each with its offset.
    pub fn around(&self, centre: usize, reach: f32) -> impl Iterator<Item = (usize, f32)> + '_ {
        let count = self.points.len();
        let at = move |index: usize| {
            let index = if index < count { index } else { index - count };
            (index, turn(self.points[centre].angle, self.points[index].angle))
        };
        let ahead = (0..count)
            .map(move |step| at(centre + step))
            .take_while(move |&(_, offset)| (0.0..=reach).contains(&offset));
        let behind = (1..count)
            .map(move |step| at(centre + count - step))
            .take_while(move |&(_, offset)| (-reach..0.0).contains(&offset));
        ahead.chain(behind)
    }
}
