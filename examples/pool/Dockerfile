# One image for workers and coordinators. In the repository's root:
#   npm pack && mv varve-*.tgz examples/pool/varve.tgz && docker build -t varve examples/pool
FROM node:22-slim
COPY varve.tgz /tmp/varve.tgz
RUN npm install --global --ignore-scripts /tmp/varve.tgz && npm cache clean --force
USER node
EXPOSE 7700
ENTRYPOINT ["varve"]
CMD ["--help"]
