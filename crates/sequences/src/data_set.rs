//! CURRENNT's layout of a NetCDF file: all sequences' frames one after another, and the length of each.

use formats::Source;
use formats::netcdf::{NetCdf, Variable};
use ndarray::{Array2, Axis};
use serde::Deserialize;
use std::ops::Range;
use support::{Error, Result, require, unusable};

const MOST_LABELS: usize = u16::MAX as usize;
const MOST_SEQUENCES: usize = 1 << 22;
/// Beyond it lies NetCDF's mark for a number that was never written, and squares that overflow.
const LARGEST: f32 = 1e15;

pub struct Sequence {
    pub tag: String,
    /// Its rows of the inputs and the targets.
    pub frames: Range<usize>,
}

/// A standardized number is the plain one less its column's mean, divided by its standard deviation.
#[derive(Clone, Debug, Deserialize, PartialEq)]
pub struct Scale {
    pub means: Vec<f32>,
    pub stdevs: Vec<f32>,
}

pub struct DataSet {
    pub sequences: Vec<Sequence>,
    pub inputs: Array2<f32>,
    /// A class is one column, with its index.
    pub targets: Option<Array2<f32>>,
    /// The classes' names, or their numbers if they have none. It is empty for regression.
    pub labels: Vec<String>,
    /// What the targets were standardized by.
    pub scale: Option<Scale>,
}

fn unreadable(error: formats::Error) -> Error {
    Error::Unusable(error.to_string())
}

fn matrix(file: &NetCdf, name: &str) -> Result<Option<Array2<f32>>> {
    let Some(Variable { shape, numbers }) = file.variable(name).map_err(unreadable)? else { return Ok(None) };
    let (rows, columns) = match shape[..] {
        [rows] => (rows, 1),
        [rows, columns @ (1..)] => (rows, columns),
        _ => return unusable(format!("has {name} of shape {shape:?}, which is not frames × numbers")),
    };
    if let Some(at) = numbers.iter().position(|number| number.is_nan() || number.abs() > LARGEST) {
        return unusable(format!("has a NaN, a huge or a missing number in row {} of {name}", at / columns + 1));
    }
    Ok(Some(Array2::from_shape_vec((rows, columns), numbers).expect("checked as it was read")))
}

fn needed(file: &NetCdf, name: &str) -> Result<Array2<f32>> {
    matrix(file, name)?.ok_or_else(|| Error::Unusable(format!("holds no sequences of CURRENNT: it has no {name}")))
}

fn is_count(number: f32) -> bool {
    number >= 0.0 && number.fract() == 0.0
}

fn sequences(file: &NetCdf, frames: usize) -> Result<Vec<Sequence>> {
    let lengths = needed(file, "seqLengths")?;
    require(lengths.len() <= MOST_SEQUENCES, format!("has more than the limit of {MOST_SEQUENCES} sequences"))?;
    require(lengths.iter().all(|&length| is_count(length)), "has seqLengths that are negative or not whole")?;
    let total = lengths.iter().map(|&length| f64::from(length)).sum::<f64>();
    require(total == frames as f64, format!("has seqLengths that sum to {total}, but {frames} frames of inputs"))?;
    require(frames > 0, "has no frames")?;
    let (mut tags, mut end) = (file.texts("seqTags").map_err(unreadable)?.into_iter(), 0);
    let sequence = |(index, &length): (usize, &f32)| {
        let tag = tags.next().filter(|tag| !tag.is_empty()).unwrap_or_else(|| (index + 1).to_string());
        end += length as usize;
        Sequence { tag, frames: end - length as usize..end }
    };
    Ok(lengths.iter().enumerate().map(sequence).filter(|sequence| !sequence.frames.is_empty()).collect())
}

fn labels(file: &NetCdf, classes: &Array2<f32>) -> Result<Vec<String>> {
    let highest = classes.iter().copied().fold(1.0, f32::max);
    let count = file.dimension("numLabels").filter(|&count| count > 0).unwrap_or(highest as u64 + 1).max(2);
    require(count <= MOST_LABELS as u64, format!("has {count} labels, and the limit is {MOST_LABELS}"))?;
    require(classes.ncols() == 1, "has more than one of targetClasses for each frame")?;
    if let Some(class) = classes.iter().find(|&&class| !is_count(class) || class >= count as f32) {
        return unusable(format!("has the class {class} in targetClasses, but its labels go from 0 to {}", count - 1));
    }
    let names = file.texts("labels").map_err(unreadable)?;
    let are_given = names.len() as u64 == count && names.iter().all(|name| !name.is_empty());
    Ok(if are_given { names } else { (0..count).map(|class| class.to_string()).collect() })
}

fn scale(file: &NetCdf) -> Result<Option<Scale>> {
    let [means, stdevs] = [matrix(file, "outputMeans")?, matrix(file, "outputStdevs")?];
    let Some((means, stdevs)) = means.zip(stdevs) else { return Ok(None) };
    let are_fit = means.len() == stdevs.len() && stdevs.iter().all(|&stdev| stdev >= 0.0);
    require(are_fit, "has outputStdevs that are negative, or not as many as its outputMeans")?;
    Ok(Some(Scale { means: means.into_iter().collect(), stdevs: stdevs.into_iter().collect() }))
}

impl DataSet {
    pub fn read(source: &Source) -> Result<Self> {
        let file = NetCdf::open(source).map_err(unreadable)?;
        let inputs = needed(&file, "inputs")?;
        let sequences = sequences(&file, inputs.nrows())?;
        let (targets, labels, scale) = match matrix(&file, "targetClasses")? {
            Some(classes) => labels(&file, &classes).map(|labels| (Some(classes), labels, None))?,
            None => (matrix(&file, "targetPatterns")?, Vec::new(), scale(&file)?),
        };
        let rows = targets.as_ref().map_or(inputs.nrows(), |targets| targets.nrows());
        require(rows == inputs.nrows(), format!("has {rows} frames of targets, but {} of inputs", inputs.nrows()))?;
        Ok(Self { sequences, inputs, targets, labels, scale })
    }

    /// Each feature's mean and standard deviation. That of a constant one is 1.
    pub fn input_scale(&self) -> Scale {
        let (count, columns) = (self.inputs.nrows() as f64, self.inputs.ncols());
        let mean_of = |term: &dyn Fn(usize, f64) -> f64| {
            let mut sums = vec![0.0; columns];
            for row in self.inputs.axis_iter(Axis(0)) {
                row.iter().enumerate().for_each(|(column, &value)| sums[column] += term(column, value.into()));
            }
            sums.into_iter().map(|sum| sum / count).collect::<Vec<f64>>()
        };
        let means = mean_of(&|_, value| value);
        let stdevs = mean_of(&|column, value| (value - means[column]).powi(2)).into_iter().map(f64::sqrt).zip(&means);
        Scale {
            stdevs: stdevs
                .map(|(stdev, mean)| if stdev > 1e-7 * mean.abs() + 1e-30 { stdev as f32 } else { 1.0 })
                .collect(),
            means: means.iter().map(|&mean| mean as f32).collect(),
        }
    }
}
