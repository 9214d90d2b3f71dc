// The worker behind `sleep` in awake.js.

onmessage = ({ data: { number, ms } }) => setTimeout(() => postMessage(number), ms);
