// Read the data and draw the page.

const report = JSON.parse(byId("data").textContent);
writeSummary(report);
const viewer = new Viewer(report);
const tracks = new Tracks(report, (shot) => viewer.showShot(shot));

function redraw() {
  viewer.draw();
  tracks.draw();
  drawVelocities(report);
}

redraw();
window.addEventListener("resize", redraw);
