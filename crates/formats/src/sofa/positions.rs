//! The source positions, in the frame of SOFA's listener (AES69, §4.2).

use crate::error::{Result, refuse};

/// Degrees by which an elevation may lie outside the range asked for.
const LEVEL: f64 = 0.1;
/// Degrees. A file with one ring that strays less is used as level; one whose ring stays under the second is refused.
const NEARLY_LEVEL: f64 = 5.0;
const RING: f64 = 45.0;

type Vector = [f64; 3];

/// A variable with one point for all measurements, or one for each.
pub(super) struct Points {
    pub values: Vec<Vector>,
    pub cartesian: bool,
}

/// A position, and the two directions that say how a thing is turned.
pub(super) struct Pose {
    pub position: Points,
    pub view: Points,
    pub up: Points,
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn unit(vector: Vector) -> Option<Vector> {
    Some(dot(vector, vector).sqrt()).filter(|&length| length > 1e-9).map(|length| vector.map(|part| part / length))
}

impl Points {
    pub fn at(&self, index: usize) -> Option<Vector> {
        let [a, b, c] = *self.values.get(index).or(self.values.first())?;
        let (turn, up) = (a.to_radians(), b.to_radians());
        Some(if self.cartesian {
            [a, b, c]
        } else {
            [c * up.cos() * turn.cos(), c * up.cos() * turn.sin(), c * up.sin()]
        })
    }
}

impl Pose {
    /// Ahead, to the left, and up.
    fn axes(&self, index: usize) -> Option<[Vector; 3]> {
        let ahead = self.view.at(index).and_then(unit).unwrap_or([1.0, 0.0, 0.0]);
        let left = unit(cross(self.up.at(index).and_then(unit).unwrap_or([0.0, 0.0, 1.0]), ahead))?;
        Some([ahead, left, cross(ahead, left)])
    }
}

/// The azimuth, elevation and distance of an emitter, at `offset` in its source's frame, in one measurement.
pub(super) fn position(listener: &Pose, source: &Pose, offset: Vector, index: usize) -> Result<Vector> {
    let Some(axes) = listener.axes(index) else {
        return refuse("has a ListenerUp that points along its ListenerView");
    };
    let plain = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let ([from, to], turned) = (
        [listener, source].map(|pose| pose.position.at(index).unwrap_or_default()),
        source.axes(index).unwrap_or(plain),
    );
    // A file that is in the listener's frame already keeps its own labels, such as -90°.
    if axes == plain && from == [0.0; 3] && offset == [0.0; 3] {
        let Points { values, cartesian } = &source.position;
        return Ok(spherical(values[index.min(values.len() - 1)], *cartesian));
    }
    let ray = [0, 1, 2].map(|axis| to[axis] + dot(offset, turned.map(|basis| basis[axis])) - from[axis]);
    Ok(spherical(axes.map(|axis| (dot(ray, axis) * 1e9).round() / 1e9), true))
}

/// Some files count elevations on over the top, to 180° and beyond.
fn spherical([a, b, c]: Vector, cartesian: bool) -> Vector {
    match (b + 180.0).rem_euclid(360.0) - 180.0 {
        _ if cartesian => {
            [b.atan2(a).to_degrees().rem_euclid(360.0), c.atan2(a.hypot(b)).to_degrees(), a.hypot(b).hypot(c)]
        }
        over if over.abs() > 90.0 => [(a + 180.0).rem_euclid(360.0), 180f64.copysign(over) - over, c],
        elevation => [a, elevation, c],
    }
}

/// If the positions are one ring that is not level: the degrees by which it strays.
pub(super) fn tilt(positions: &[Vector]) -> Result<Option<f64>> {
    let tilt = positions.iter().map(|position| position[1].abs()).fold(0.0, f64::max);
    let mut azimuths: Vec<i64> =
        positions.iter().map(|position| ((position[0] * 100.0).round() as i64).rem_euclid(36_000)).collect();
    azimuths.sort_unstable();
    let level = positions.iter().filter(|position| position[1].abs() < LEVEL).count();
    match tilt {
        _ if !(LEVEL..RING).contains(&tilt) || azimuths.windows(2).any(|pair| pair[0] == pair[1]) => Ok(None),
        ..NEARLY_LEVEL => Ok(Some(tilt)),
        _ if 3 * level >= positions.len() => Ok(None),
        _ => refuse(format!(
            "has one ring of directions, which is not level: it strays up to {tilt:.1}° from the listener's horizontal plane. To use it as it is, set elevations"
        )),
    }
}

/// The index, azimuth and elevation of each distinct direction in the range, by rising azimuth.
pub(super) fn distinct_directions(positions: &[[f64; 3]], (low, high): (f64, f64)) -> Vec<(usize, [f64; 2])> {
    let inside = |(_, [azimuth, elevation, _]): &(usize, &[f64; 3])| {
        azimuth.is_finite() && *elevation > low - LEVEL && *elevation < high + LEVEL
    };
    let mut chosen: Vec<_> = positions.iter().enumerate().filter(inside).collect();
    let key = |&[azimuth, elevation, _]: &[f64; 3]| {
        (((azimuth * 1e3).round() as i64).rem_euclid(360_000), (elevation / (2.0 * LEVEL)).round() as i64)
    };
    chosen.sort_by(|(_, a), (_, b)| key(a).cmp(&key(b)).then(b[2].total_cmp(&a[2])));
    chosen.dedup_by_key(|(_, position)| key(position));
    chosen
        .into_iter()
        .map(|(index, position)| (index, [0, 1].map(|at| (position[at] * 1e3).round() / 1e3 + 0.0)))
        .collect()
}
