use leptos::prelude::*;

use crate::model::tenant::Seats;

/// A picture of figures that stand beside it.
#[component]
pub fn SeatMeter(seats: Seats) -> impl IntoView {
    view! {
        <progress
            class="meter"
            value=seats.used.min(seats.limit)
            max=seats.limit
            data-full=seats.free() == 0
            aria-hidden="true"
        >
        </progress>
    }
}
