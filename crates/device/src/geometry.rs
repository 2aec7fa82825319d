//! Bare microphones at stated positions.

use crate::grid::{TOLERANCE, distance};
use ndarray::Array3;
use std::f32::consts::{PI, TAU};
use support::{Result, unusable};

pub const SPEED_OF_SOUND: f32 = 343.0;
/// Limits in metres. In a wider array a frame no longer holds the same sound at both ends, and no capsule is smaller
/// than the least spacing.
const WIDEST: f32 = 1.5;
const CLOSEST: f32 = 0.002;
/// Microphones lie on a line, or in a horizontal plane, if they stray from it by less than this share of the array's
/// width.
const STRAIGHT: f32 = 0.03;
/// Taps on either side of a fractional delay's peak.
const PULSE: f32 = 24.0;

#[derive(Clone)]
pub struct Geometry {
    /// x, y and z of each microphone, in metres from their centroid.
    positions: Vec<[f32; 3]>,
}

pub const MOST_MICROPHONES: usize = 64;

pub fn check_microphones(count: usize) -> Result<()> {
    support::require(
        (2..=MOST_MICROPHONES).contains(&count),
        format!("has {count} microphone(s), outside the limits of 2 to {MOST_MICROPHONES}"),
    )
}

fn apart(a: [f32; 3], b: [f32; 3]) -> f32 {
    (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2])
}

impl Geometry {
    /// The assumed distance of a talker, in metres.
    pub const DISTANCE: f32 = 1.5;

    /// The assumed elevation of a talker over a linear array, in degrees. It may be anything up to twice that.
    pub const USUAL_ELEVATION: f32 = 15.0;

    /// Degrees between a calibration's angles.
    pub const STEP: f32 = 5.0;

    pub fn new(positions: &[[f32; 3]]) -> Result<Self> {
        check_microphones(positions.len())?;
        let centre =
            [0, 1, 2].map(|axis| positions.iter().map(|position| position[axis]).sum::<f32>() / positions.len() as f32);
        let geometry = Self {
            positions: positions.iter().map(|position| [0, 1, 2].map(|axis| position[axis] - centre[axis])).collect(),
        };
        let width = geometry.width();
        if width > WIDEST {
            return unusable(format!(
                "spans {width:.1} m, and the limit is {WIDEST} m. Positions are in metres: if these are centimetres, divide them by 100, and if millimetres by 1000"
            ));
        }
        if let Some((a, b)) = geometry.pairs().find(|&(a, b)| apart(positions[a], positions[b]) < CLOSEST) {
            return unusable(format!(
                "has microphones {a} and {b} at the same position, or less than 2 mm apart (positions are in metres)"
            ));
        }
        if geometry.axis().0 < CLOSEST.max(STRAIGHT * width) {
            return unusable("has all its microphones one over another, so it cannot tell any azimuth");
        }
        Ok(geometry)
    }

    /// In metres.
    pub(crate) fn between(&self, a: usize, b: usize) -> f32 {
        self.positions[a].iter().zip(self.positions[b]).map(|(a, b)| (a - b).powi(2)).sum::<f32>().sqrt()
    }

    pub fn microphones(&self) -> usize {
        self.positions.len()
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let count = self.positions.len();
        (0..count).flat_map(move |a| (a + 1..count).map(move |b| (a, b)))
    }

    pub fn width(&self) -> f32 {
        self.pairs().map(|(a, b)| apart(self.positions[a], self.positions[b])).fold(0.0, f32::max)
    }

    /// Seen from above: the longest distance between two microphones, and its direction in degrees from -90 to 90.
    fn axis(&self) -> (f32, f32) {
        let spans = self.pairs().map(|(a, b)| [0, 1].map(|axis| self.positions[b][axis] - self.positions[a][axis]));
        let [x, y] = spans.max_by(|a, b| a[0].hypot(a[1]).total_cmp(&b[0].hypot(b[1]))).unwrap_or_default();
        (x.hypot(y), ((y.atan2(x).to_degrees() * 10.0).round() / 10.0 + 90.0).rem_euclid(180.0) - 90.0)
    }

    /// Whether, seen from above, they lie on a line, whose two sides sound alike.
    pub fn is_line(&self) -> bool {
        let (length, angle) = self.axis();
        let (sine, cosine) = angle.to_radians().sin_cos();
        self.positions.iter().all(|[x, y, _]| (y * cosine - x * sine).abs() < STRAIGHT * length)
    }

    /// A linear array observes only the product of the cosines of azimuth and elevation. This is the share of the
    /// possible elevations at which the azimuth is still within the tolerance.
    pub fn reliability(&self, angle: f32) -> f32 {
        if !self.is_line() {
            return 1.0;
        }
        let from_axis = distance(angle, self.axis().1);
        let heard = from_axis.to_radians().cos() * Self::USUAL_ELEVATION.to_radians().cos();
        let cosines =
            (0..=2 * Self::USUAL_ELEVATION as usize).map(|degrees| heard / (degrees as f32).to_radians().cos());
        // Reverberation alone moves a delay by a few per cent.
        let errors: Vec<f32> = cosines
            .filter(|cosine| cosine.abs() < 1.03)
            .map(|cosine| cosine.clamp(-1.0, 1.0).acos().to_degrees() - from_axis)
            .collect();
        errors.iter().filter(|error| error.abs() <= TOLERANCE).count() as f32 / errors.len().max(1) as f32
    }

    /// Whether they all lie in one horizontal plane.
    pub fn is_flat(&self) -> bool {
        self.positions.iter().all(|position| position[2].abs() < STRAIGHT * self.width())
    }

    /// The azimuths to calibrate: the whole circle, or one side of a line.
    pub fn angles(&self) -> Vec<f32> {
        self.angles_every(Self::STEP)
    }

    pub fn angles_every(&self, step: f32) -> Vec<f32> {
        let (first, count) = if self.is_line() { (self.axis().1, 180.0 / step + 1.0) } else { (0.0, 360.0 / step) };
        (0..count.round() as usize).map(|index| first + index as f32 * step).collect()
    }

    /// Seconds by which a talker's sound reaches each microphone after their centroid.
    pub fn delays(&self, angle: f32, elevation: f32, distance: f32) -> Vec<f32> {
        let distance = distance.max(2.0 * self.width());
        let ((sine, cosine), (up, level)) = ((angle * TAU / 360.0).sin_cos(), (elevation * TAU / 360.0).sin_cos());
        let talker = [level * cosine, level * sine, up].map(|part| distance * part);
        self.positions.iter().map(|&position| (apart(talker, position) - distance) / SPEED_OF_SOUND).collect()
    }

    /// Impulse responses for talkers at zero elevation, each a windowed sinc: directions × microphones × taps.
    pub fn responses(&self, angles: &[f32], sample_rate: u32) -> Array3<f32> {
        let lead = PULSE + (self.width() / SPEED_OF_SOUND * sample_rate as f32).ceil();
        let delays: Vec<Vec<f32>> = angles.iter().map(|&angle| self.delays(angle, 0.0, Self::DISTANCE)).collect();
        Array3::from_shape_fn(
            (angles.len(), self.microphones(), 2 * lead as usize + 1),
            |(direction, microphone, tap)| match tap as f32 - lead - delays[direction][microphone] * sample_rate as f32
            {
                off if off.abs() >= PULSE => 0.0,
                off if off.abs() < 1e-4 => 1.0,
                off => (PI * off).sin() / (PI * off) * (0.5 * PI * off / PULSE).cos().powi(2),
            },
        )
    }
}
