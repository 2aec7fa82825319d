//! Bare microphones at stated places.

use super::templates::Hypothesis;
use crate::grid::{TOLERANCE, distance};
use std::f32::consts::TAU;
use support::{Result, unusable};

pub(super) const SPEED_OF_SOUND: f32 = 343.0;
/// Metres. Beyond the first a frame no longer holds the same sound at both ends; no capsule is smaller than the second.
const WIDEST: f32 = 1.5;
const CLOSEST: f32 = 0.002;
/// Microphones lie on a line, or at one height, if they stray from it by less than this share of the array's width.
const STRAIGHT: f32 = 0.03;
/// Metres at which talkers are taken to stand. An array wider than the last figure feels the wave's curvature.
pub(super) const DISTANCE: f32 = 1.5;
const DISTANCES: [f32; 3] = [0.9, DISTANCE, 5.0];
const CURVED: f32 = 0.2;
/// More microphones would make the templates of several distances too large.
const FEW: usize = 16;
/// Degrees over a line at which talkers are taken to be. They may be anywhere up to twice that.
const USUAL_ELEVATION: f32 = 15.0;
/// Degrees between a calibration's angles.
const STEP: f32 = 5.0;

#[derive(Clone)]
pub struct Geometry {
    /// Metres from their centre.
    places: Vec<[f32; 3]>,
}

fn apart(a: [f32; 3], b: [f32; 3]) -> f32 {
    (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2])
}

impl Geometry {
    pub fn new(places: &[[f32; 3]]) -> Result<Self> {
        let centre = [0, 1, 2].map(|axis| places.iter().map(|place| place[axis]).sum::<f32>() / places.len() as f32);
        let geometry =
            Self { places: places.iter().map(|place| [0, 1, 2].map(|axis| place[axis] - centre[axis])).collect() };
        let width = geometry.width();
        if width > WIDEST {
            return unusable(format!(
                "spans {width:.1} m, and the limit is {WIDEST} m. Places are in metres: if these are centimetres, divide them by 100, and if millimetres by 1000"
            ));
        }
        if let Some((a, b)) = geometry.pairs().find(|&(a, b)| apart(places[a], places[b]) < CLOSEST) {
            return unusable(format!(
                "has microphones {a} and {b} at the same place, or less than 2 mm apart (places are in metres)"
            ));
        }
        if geometry.axis().0 < CLOSEST.max(STRAIGHT * width) {
            return unusable("has all its microphones one over another, so it cannot tell any azimuth");
        }
        Ok(geometry)
    }

    pub fn microphones(&self) -> usize {
        self.places.len()
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let count = self.places.len();
        (0..count).flat_map(move |a| (a + 1..count).map(move |b| (a, b)))
    }

    pub fn width(&self) -> f32 {
        self.pairs().map(|(a, b)| apart(self.places[a], self.places[b])).fold(0.0, f32::max)
    }

    /// Seen from above: the longest distance between two microphones, and its direction in degrees from -90 to 90.
    fn axis(&self) -> (f32, f32) {
        let spans = self.pairs().map(|(a, b)| [0, 1].map(|axis| self.places[b][axis] - self.places[a][axis]));
        let [x, y] = spans.max_by(|a, b| a[0].hypot(a[1]).total_cmp(&b[0].hypot(b[1]))).unwrap_or_default();
        (x.hypot(y), ((y.atan2(x).to_degrees() * 10.0).round() / 10.0 + 90.0).rem_euclid(180.0) - 90.0)
    }

    /// Whether, seen from above, they lie on a line, whose two sides sound alike.
    pub fn is_line(&self) -> bool {
        let (length, angle) = self.axis();
        let (sine, cosine) = angle.to_radians().sin_cos();
        self.places.iter().all(|[x, y, _]| (y * cosine - x * sine).abs() < STRAIGHT * length)
    }

    /// A line hears only the product of the cosines of azimuth and elevation. This is the share of the elevations that
    /// could give the same, at which the azimuth is still within the tolerance.
    pub(super) fn trust(&self, angle: f32) -> f32 {
        if !self.is_line() {
            return 1.0;
        }
        let from_axis = distance(angle, self.axis().1);
        let heard = from_axis.to_radians().cos() * USUAL_ELEVATION.to_radians().cos();
        let cosines = (0..=2 * USUAL_ELEVATION as usize).map(|degrees| heard / (degrees as f32).to_radians().cos());
        // Echo alone moves a delay by a few per cent.
        let errors: Vec<f32> = cosines
            .filter(|own| own.abs() < 1.03)
            .map(|own| own.clamp(-1.0, 1.0).acos().to_degrees() - from_axis)
            .collect();
        errors.iter().filter(|error| error.abs() <= TOLERANCE).count() as f32 / errors.len().max(1) as f32
    }

    /// All round, or one side of a line.
    pub fn angles(&self) -> Vec<f32> {
        self.angles_every(STEP)
    }

    fn angles_every(&self, step: f32) -> Vec<f32> {
        let (first, count) = if self.is_line() { (self.axis().1, 180.0 / step + 1.0) } else { (0.0, 360.0 / step) };
        (0..count.round() as usize).map(|index| first + index as f32 * step).collect()
    }

    /// Seconds by which a talker's sound reaches each microphone after their centre.
    pub(super) fn delays(&self, angle: f32, elevation: f32, distance: f32) -> Vec<f32> {
        let distance = distance.max(2.0 * self.width());
        let ((sine, cosine), (up, level)) = ((angle * TAU / 360.0).sin_cos(), (elevation * TAU / 360.0).sin_cos());
        let talker = [level * cosine, level * sine, up].map(|part| distance * part);
        self.places.iter().map(|&place| (apart(talker, place) - distance) / SPEED_OF_SOUND).collect()
    }

    /// A ring for each height that is tried. A wider array has narrower beams, and so needs more of both.
    pub(super) fn hypotheses(&self) -> Vec<Vec<Hypothesis>> {
        let width = self.width();
        let is_flat = self.places.iter().all(|place| place[2].abs() < STRAIGHT * width);
        let elevations: &[f32] = match (is_flat, width < 0.12) {
            // Along a line, height cannot be told from azimuth.
            (true, _) if self.is_line() => &[USUAL_ELEVATION],
            (true, true) => &[12.0, 40.0],
            (true, false) => &[5.0, 24.0, 36.0, 46.0],
            (false, true) => &[-15.0, 5.0, 25.0, 45.0],
            (false, false) => &[-20.0, -8.0, 4.0, 16.0, 28.0, 40.0, 52.0],
        };
        let angles = self.angles_every(if width > 0.3 {
            2.0
        } else if width > 0.12 || self.is_line() {
            3.0
        } else {
            STEP
        });
        let distances: &[f32] = if width > CURVED && self.microphones() <= FEW { &DISTANCES } else { &[DISTANCE] };
        let ring = |elevation: f32, distance: f32| {
            angles
                .iter()
                .map(|&angle| Hypothesis::delayed(angle, elevation, &self.delays(angle, elevation, distance)))
                .collect()
        };
        elevations
            .iter()
            .flat_map(|&elevation| distances.iter().map(move |&distance| ring(elevation, distance)))
            .collect()
    }
}
