// Opens a file in headless Chromium at two widths, and prints as JSON what a reader would notice.
// It also prints the page to the PDF that its second argument names.
/* global document, window */
const puppeteer = require("puppeteer-core");

function inspect() {
  const cutOff = [...document.querySelectorAll("svg text")].filter((text) => {
    const [box, frame] = [text, text.ownerSVGElement].map((element) => element.getBoundingClientRect());
    return box.width > 0 && (box.left < frame.left - 1 || box.right > frame.right + 1);
  });
  return {
    overflow: document.documentElement.scrollWidth - window.innerWidth,
    charts: [...document.querySelectorAll("figure")].filter((chart) => chart.offsetHeight > 50).map((chart) => chart.id),
    cutOff: cutOff.map((text) => text.textContent.trim()),
    foreign: document.querySelectorAll("script, img, a").length,
    answer: document.querySelector("p").innerText,
    text: document.body.innerText,
  };
}

async function main([file, pdf]) {
  const args = ["--host-resolver-rules=MAP * ~NOTFOUND", ...(process.getuid() === 0 ? ["--no-sandbox"] : [])];
  const browser = await puppeteer.launch({ executablePath: "/usr/bin/chromium", pipe: true, args });
  try {
    const [page, seen] = [await browser.newPage(), { requests: [], complaints: [], views: [] }];
    page.on("request", (request) => request.url().startsWith("data:") || seen.requests.push(request.url()));
    page.on("console", (message) => seen.complaints.push(message.text()));
    await page.goto(`file://${file}`);
    for (const width of [1280, 360]) {
      await page.setViewport({ width, height: 800 });
      seen.views.push(await page.evaluate(inspect));
    }
    await page.pdf({ path: pdf, format: "A4", margin: { top: "15mm", bottom: "15mm", left: "15mm", right: "15mm" } });
    console.log(JSON.stringify(seen));
  } finally {
    await browser.close();
  }
}

main(process.argv.slice(2));
