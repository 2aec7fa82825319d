//! Several talkers: the sets of directions grow by one member at a time, for as long as another talker is believed.

use super::beam::{CLUSTERS, Set};
use super::clip::Clip;
use super::evidence::mismatch_probability;
use super::fit::Fit;
use super::prepared::Search;
use super::spans::mismatch_log_odds;
use crate::answer::{Answer, Count};
use crate::peaks::too_many_sources;
use support::{Progress, Result};

impl Search {
    pub(super) fn several_talkers(&self, clip: &Clip, count: Count, progress: &Progress) -> Result<Answer> {
        let whole = self.whole_clip(clip);
        let (spans, span_settings) =
            (self.spans(clip, whole.placement, progress)?, self.span_settings(whole.placement));
        let table = self.span_table(clip, &spans, &whole);
        let fit = Fit::new(self, clip, &whole, CLUSTERS);
        let mut beam = vec![Set::EMPTY];
        let mut chosen: Vec<Set> = Vec::new();
        for size in 1..=count.most() {
            progress.check()?;
            beam = self.extended(&beam, &table);
            if matches!(count, Count::Exactly(wanted) if wanted != size) {
                continue;
            }
            let rescored = self.rescored(&beam, &fit, span_settings);
            let Some(best) = rescored.first() else { break };
            if chosen
                .first()
                .is_some_and(|smaller| !table.support(best, smaller).is_convincing(clip, &whole, &self.fitted))
            {
                break;
            }
            chosen = rescored;
        }
        match chosen.first().map(|best| best.directions.len()) {
            None => Err(too_many_sources(count.most())),
            Some(1) => Ok(self.one_talker(clip, &whole)),
            Some(_) => {
                let mismatch = mismatch_probability(mismatch_log_odds(&spans), whole.at_spot);
                Ok(self.summarize(&chosen, &spans, &whole).discounted(mismatch))
            }
        }
    }
}
