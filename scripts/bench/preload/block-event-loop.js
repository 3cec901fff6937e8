// Holds the event loop for 100 ms at a time, with only a turn or so between.
function block() {
  const until = performance.now() + 100;
  while (performance.now() < until);
  setTimeout(block, 1).unref();
}

setTimeout(block, 1).unref();
