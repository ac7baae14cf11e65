// The first click of a double click may close a dialog. The second must not reach what lay under it.

let beganInDialog = false;

addEventListener(
  "click",
  (event) => {
    const isInDialog = event.target instanceof Element && event.target.closest("dialog") !== null;
    if (event.detail <= 1) {
      beganInDialog = isInDialog;
    } else if (beganInDialog && !isInDialog) {
      event.preventDefault();
      event.stopPropagation();
    }
  },
  { capture: true },
);
