//! Several talkers: the sets of directions grow by one member at a time, for as long as another talker is believed.

use super::beam::{CLUSTERS, Set};
use super::clip::Heard;
use super::evidence::chance_of_no_fit;
use super::fit::Fit;
use super::prepared::Search;
use super::spans::doubt;
use crate::answer::{Answer, Count};
use crate::peaks::too_many_sources;
use support::{Progress, Result};

impl Search {
    pub(super) fn several_talkers(&self, heard: &Heard, count: Count, progress: &Progress) -> Result<Answer> {
        let whole = self.whole_clip(heard);
        let (spans, recipe) = (self.spans(heard, whole.placement, progress)?, self.recipe(whole.placement));
        let table = self.span_table(heard, &spans, &whole);
        let fit = Fit::new(self, heard, &whole, CLUSTERS);
        let mut beam = vec![Set::EMPTY];
        let mut chosen: Vec<Set> = Vec::new();
        for size in 1..=count.most() {
            progress.check()?;
            beam = self.extended(&beam, &table);
            if matches!(count, Count::Exactly(wanted) if wanted != size) {
                continue;
            }
            let judged = self.judged(&beam, &fit, recipe);
            let Some(best) = judged.first() else { break };
            if chosen
                .first()
                .is_some_and(|smaller| !table.support(best, smaller).is_convincing(heard, &whole, self.trust()))
            {
                break;
            }
            chosen = judged;
        }
        match chosen.first().map(|best| best.directions.len()) {
            None => Err(too_many_sources(count.most())),
            Some(1) => Ok(self.one_talker(heard, &whole)),
            Some(_) => {
                let no_fit = chance_of_no_fit(doubt(&spans, recipe.worth), whole.at_spot);
                Ok(self.summarize(&chosen, &spans, &whole).doubted(no_fit))
            }
        }
    }
}
